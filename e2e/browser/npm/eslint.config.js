// Run from the repository's root, which the patterns below start at.
import js from "@eslint/js";
import globals from "globals";

export default [
  {
    files: ["web/static/*.js"],
    // The syntax is held to what the Safari of an older iPhone reads.
    languageOptions: { ecmaVersion: 2021, sourceType: "module", globals: globals.browser },
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      ...js.configs.recommended.rules,
      eqeqeq: "error",
      "max-lines": ["error", 400],
      "no-console": "error",
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Text stays text: use textContent.",
        })),
      ],
    },
  },
  {
    files: ["web/static/onward.js"],
    languageOptions: { ecmaVersion: 5, sourceType: "script" },
    rules: { "no-var": "off" },
  },
  {
    files: ["e2e/**/*.js"],
    languageOptions: { globals: globals.node },
    rules: js.configs.recommended.rules,
  },
];
