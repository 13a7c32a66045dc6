import chart from "uplot/dist/uPlot.min.css" with { type: "text" };
import base from "./page/styles/base.css" with { type: "text" };
import board from "./page/styles/board.css" with { type: "text" };
import diff from "./page/styles/diff.css" with { type: "text" };
import history from "./page/styles/history.css" with { type: "text" };
import layout from "./page/styles/layout.css" with { type: "text" };
import panels from "./page/styles/panels.css" with { type: "text" };
import parts from "./page/styles/parts.css" with { type: "text" };
import review from "./page/styles/review.css" with { type: "text" };
import views from "./page/styles/views.css" with { type: "text" };

export const STYLE: string = [chart, base, layout, parts, views, board, history, panels, review, diff].join("\n");
