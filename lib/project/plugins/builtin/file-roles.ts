/** Files of program code, in the languages that `doctor --run-checks` can tell from data and settings. */
export const CODE_FILES: string[] = [
  "**/*.{js,jsx,mjs,cjs,ts,tsx,mts,cts,vue,svelte}",
  "**/*.{py,pyx,go,rs,rb,php,pl,pm,lua,sh}",
  "**/*.{c,h,cc,cpp,hpp,cs,java,kt,scala,swift,zig,ex,erl,hs,dart}",
];

/** Tests, and the files that set up and start them. */
export const TEST_FILES: string[] = [
  "**/{test,tests,spec,specs,t,__tests__,__mocks__,testdata,e2e}/**",
  "**/*{.,_,-}{test,tests,spec}.*",
  "**/{test,tests}{.*,_*,-*}",
  "**/*{Test,Tests}.*",
  "**/{conftest,setup,noxfile,manage}.py",
  "**/*.{config,conf,setup,workspace}.*",
  "**/{build.rs,Makefile,GNUmakefile}",
  "**/{scripts,.*}/**",
  "**/.*",
];
