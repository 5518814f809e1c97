import { href } from './client/route.ts';
import { switchTheme } from './client/theme.ts';
import { Dialog, openDialog } from './parts/dialog.tsx';
import { SECTIONS } from './sections.ts';

/** No key changes the fleet: a stray press only ever moves about. */
const SHORTCUTS = [
  ...SECTIONS.map(({ path, label, key }) => ({
    keys: `g ${key}`,
    does: `Go to ${label}`,
    perform: () => location.assign(href(path)),
  })),
  { keys: 'j', does: 'Next row or card', perform: () => moveFocus(1) },
  { keys: 'k', does: 'Previous row or card', perform: () => moveFocus(-1) },
  {
    keys: 'c',
    does: 'Comment on this issue',
    perform: () => document.querySelector<HTMLElement>('[data-comment]')?.focus(),
  },
  { keys: 't', does: 'Switch between light and dark', perform: switchTheme },
  { keys: '?', does: 'Show this list', perform: showShortcuts },
];

/** Returns the function that stops listening. */
export function listenForShortcuts(): () => void {
  let previous = '';
  const onKey = (event: KeyboardEvent) => {
    const isTyping = event.target instanceof Element && event.target.closest('input, textarea, dialog');
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const pressed = [`${previous} ${event.key}`, event.key];
    previous = event.key;
    const shortcut = SHORTCUTS.find(({ keys }) => pressed.includes(keys));
    if (!shortcut) return;
    event.preventDefault();
    shortcut.perform();
  };
  addEventListener('keydown', onKey);
  return () => removeEventListener('keydown', onKey);
}

function moveFocus(by: 1 | -1): void {
  const rows = [...document.querySelectorAll('[data-row]:has(a)')];
  const at = rows.findIndex((row) => row.contains(document.activeElement));
  rows[at === -1 ? 0 : at + by]?.querySelector('a')?.focus();
}

export function showShortcuts(): void {
  openDialog(
    <Dialog title="Keyboard shortcuts">
      <dl class="shortcuts">
        {SHORTCUTS.map(({ keys, does }) => (
          <div key={keys}>
            <dt>{does}</dt>
            <dd>
              {keys.split(' ').map((key) => (
                <kbd key={key}>{key}</kbd>
              ))}
            </dd>
          </div>
        ))}
      </dl>
    </Dialog>,
  );
}
