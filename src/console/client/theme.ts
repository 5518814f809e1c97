import { recall, remember } from './storage.ts';

export function applyTheme(theme = recall('theme')): void {
  document.documentElement.dataset.theme = theme ?? 'system';
}

/** Switching back to what the system prefers follows the system again. */
export function switchTheme(): void {
  const opposite = matchMedia('(prefers-color-scheme: dark)').matches ? 'light' : 'dark';
  const theme = document.documentElement.dataset.theme === opposite ? null : opposite;
  remember('theme', theme);
  applyTheme(theme);
}
