import type { HttpBackend } from '../../../specs/kinds/tool.ts';
import { isMapping } from '../../../specs/mapping.ts';
import type { HttpRequest } from '../../system/http/exchange.ts';

/** A request, less its headers. `formType` is the content type of a body that is a form. */
export type Target = Omit<HttpRequest, 'headers'> & { formType?: string };

export function isRead({ method }: { method: string }): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Puts the arguments in the query of a read. A write has them as JSON, or as the form that `contentType` names. */
export async function firstRequest(http: HttpBackend, args: string, contentType = ''): Promise<Target> {
  const { method } = http;
  const url = new URL(http.url);
  if (isRead(http)) {
    for (const [name, value] of fieldsOf(args, url)) url.searchParams.append(name, value);
    return { url, method };
  }
  switch (contentType.split(';')[0]?.trim().toLowerCase()) {
    case 'application/x-www-form-urlencoded':
      return { url, method, body: String(new URLSearchParams(fieldsOf(args, url))), formType: contentType };
    case 'multipart/form-data': {
      const form = new FormData();
      for (const [name, value] of fieldsOf(args, url)) form.append(name, value);
      const encoded = new Response(form);
      return {
        url,
        method,
        formType: String(encoded.headers.get('content-type')),
        body: await encoded.text(),
      };
    }
    default:
      return { url, method, body: args };
  }
}

/** A list repeats its name, and what is not text is JSON. The URL's own parameters stand. */
function fieldsOf(args: string, url: URL): [string, string][] {
  const fields: unknown = JSON.parse(args);
  if (!isMapping(fields)) throw new Error('the arguments of a query or a form must be a JSON object');
  return Object.entries(fields).flatMap(([name, value]) => {
    if (url.searchParams.has(name))
      throw new Error(`the argument "${name}" is fixed by the Tool's URL; leave it out`);
    const items = [value].flat().filter((item) => item !== null);
    return items.map((item): [string, string] => [
      name,
      typeof item === 'string' ? item : JSON.stringify(item),
    ]);
  });
}
