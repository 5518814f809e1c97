import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { Cell, useCell } from '../client/cell.ts';
import { route } from '../client/route.ts';
import { Icon } from './icon.tsx';

/** Held outside the page, so that what a person is typing survives the row that opened it. */
const shown = new Cell<VNode | null>(null);

export const openDialog = (dialog: VNode) => shown.set(dialog);
export const closeDialog = () => shown.set(null);

export function DialogOutlet() {
  useEffect(() => {
    const unwatch = route.watch(closeDialog);
    return () => {
      unwatch();
      closeDialog();
    };
  }, []);
  return useCell(shown);
}

export function Dialog({
  title,
  wide,
  children,
}: {
  title: string;
  wide?: boolean;
  children: ComponentChildren;
}) {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    const opener = document.activeElement;
    dialog?.showModal();
    return () => {
      dialog?.close();
      if (opener instanceof HTMLElement) opener.focus();
    };
  }, []);
  return (
    <dialog ref={element} class={wide ? 'wide' : ''} aria-labelledby="dialog-title" onCancel={closeDialog}>
      <header>
        <h2 id="dialog-title">{title}</h2>
        <button type="button" class="plain" aria-label="Close" onClick={closeDialog}>
          <Icon name="close" />
        </button>
      </header>
      {children}
    </dialog>
  );
}
