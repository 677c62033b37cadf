export function byId<Type extends HTMLElement>(id: string, type: new () => Type): Type {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page lacks its ${id}`);
  return found;
}

/** Strings become text, never markup. */
export function fill(id: string, ...children: (Node | string)[]): void {
  byId(id, HTMLElement).replaceChildren(...children);
}

export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  attributes: Record<string, string>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Name] {
  const made = document.createElement(name);
  for (const [attribute, value] of Object.entries(attributes)) made.setAttribute(attribute, value);
  made.append(...children);
  return made;
}

/** Keeps a record's own direction of writing from reordering the words around it. */
export function isolated(text: string): HTMLElement {
  return element('bdi', {}, text);
}

export function button(attributes: Record<string, string>, label: string, onPress: () => void): HTMLElement {
  const made = element('button', { type: 'button', ...attributes }, label);
  made.addEventListener('click', () => {
    if (made.ariaDisabled !== 'true') onPress();
  });
  return made;
}

/** Like fill, but it keeps the focus, and does not disturb a screen reader if nothing has changed. */
export function redraw(id: string, ...children: (Node | string)[]): void {
  const [shown, focused] = [byId(id, HTMLElement), document.activeElement];
  const next = shown.cloneNode() as HTMLElement;
  next.append(...children);
  if (next.isEqualNode(shown)) return;
  const section = focused?.closest('section')?.getAttribute('aria-labelledby') ?? '';
  shown.replaceChildren(...next.childNodes);
  if (focused && !focused.isConnected)
    (document.getElementById(focused.id) ?? document.getElementById(section))?.focus({ preventScroll: true });
}
