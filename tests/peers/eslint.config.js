import js from '@eslint/js';

export default [
  { ignores: ['tests/peers/venv', 'tests/peers/glewlwyd'] },
  js.configs.recommended,
  { languageOptions: { globals: { console: 'readonly', process: 'readonly', URLSearchParams: 'readonly' } } },
  // tsc knows the browser's names.
  { files: ['portal/assets/*.js'], rules: { 'no-undef': 'off', eqeqeq: 'error' } },
];
