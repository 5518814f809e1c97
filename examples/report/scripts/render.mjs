// Sets the headings and paragraphs of report.md as report.pdf.
import { createWriteStream, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import PDFDocument from 'pdfkit';
import { recordArtifact } from './reeve.mjs';

const STYLES = {
  '# ': { font: 'Helvetica-Bold', size: 24 },
  '## ': { font: 'Helvetica-Bold', size: 14 },
  '': { font: 'Helvetica', size: 11 },
};

const source = join(process.env.REEVE_WORKSPACE, 'report.md');
// Dated by its source, so that rendering again gives the same bytes, and so the same upload.
const pdf = new PDFDocument({ size: 'A4', info: { CreationDate: statSync(source).mtime } });
for (const block of readFileSync(source, 'utf8').trim().split('\n\n')) {
  const [mark, { font, size }] = Object.entries(STYLES).find(([start]) => block.startsWith(start));
  pdf.font(font).fontSize(size).text(block.slice(mark.length), { lineGap: 3, paragraphGap: 10 });
}
pdf.end();
await pipeline(pdf, createWriteStream(join(process.env.REEVE_WORKSPACE, 'report.pdf')));
recordArtifact('report.pdf', 'The report as it is sent');
