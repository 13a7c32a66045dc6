import type { Routes } from "../lib/command/declaration.ts";

export const routes: Routes = {
  "work-item create": () => import("./work-item/create.ts"),
  "work-item list": () => import("./work-item/list.ts"),
  "work-item get": () => import("./work-item/get.ts"),
  "work-item update": () => import("./work-item/update.ts"),
  "work-item comment": () => import("./work-item/comment.ts"),
  "work-item claim": () => import("./work-item/claim.ts"),
  "work-item release": () => import("./work-item/release.ts"),
  "work-item export": () => import("./work-item/export.ts"),
  "work-item import": () => import("./work-item/import.ts"),
};
