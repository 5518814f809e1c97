// Follows the wiki's links from one page. If it runs again, the pages that it had come from their receipts.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { recordArtifact, reeve } from './reeve.mjs';

const urls = new Set([process.argv[2]]);
const pages = [];
for (const url of urls) {
  const page = new URL(url).searchParams.get('page');
  const html = reeve('call', 'fetch-page', '--args', JSON.stringify({ page }));
  pages.push({ url, html });
  for (const [, link] of html.matchAll(/href="(\?page=[^"]+)"/g)) urls.add(new URL(link, url).href);
}
writeFileSync(join(process.env.REEVE_WORKSPACE, 'pages.json'), JSON.stringify(pages, null, 2));
recordArtifact('pages.json', 'The pages that were crawled');
console.log(`crawled ${pages.length} pages`);
