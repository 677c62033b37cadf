// Messages that stay in view. Each choice has its own, and only she can remove one that reports a problem.

import { button, byId, element } from './dom.js';

export type Tell = (tone: 'working' | 'done' | 'problem', text: string) => void;

const notices = byId('notices', HTMLElement);

export function clearGoodNews(): void {
  for (const notice of notices.querySelectorAll('.done')) notice.remove();
}

export function newNotice(): Tell {
  const notice = element('div', {});
  return (tone, text) => {
    const dismiss = button({ 'aria-label': `Dismiss: ${text}` }, 'Dismiss', () => {
      notice.remove();
      byId('main', HTMLElement).focus({ preventScroll: true });
    });
    notice.className = `notice ${tone}`;
    notice.replaceChildren(element('p', tone === 'problem' ? { role: 'alert' } : {}, text));
    if (tone !== 'working') notice.append(dismiss);
    notices.prepend(notice);
    notices.scrollTop = 0;
  };
}
