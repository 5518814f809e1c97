/** Turns a title into a part of a URL. */
export function slug(title) {
  return title.toLowerCase().replace(' ', '-');
}
