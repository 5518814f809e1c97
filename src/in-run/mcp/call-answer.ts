import { readFileSync } from 'node:fs';
import {
  type CallToolResult,
  type ContentBlock,
  ContentBlockSchema,
} from '@modelcontextprotocol/sdk/types.js';
import { isMapping } from '../../../specs/mapping.ts';
import { splitToolName } from '../../../specs/tool-name.ts';
import type { CallResult } from '../../tools/call-result.ts';

/** Text takes room in a model's context, and clients drop a connection over a message of 10 MiB. */
const MAX_TEXT_BYTES = 32 * 1024;
const MAX_MEDIA_BYTES = 8 * 1024 * 1024;
const PREVIEW_LENGTH = 2048;

type Content = Pick<CallToolResult, 'content' | 'structuredContent'>;

/** What a model is told of a call. It is made from the receipt alone, so a replay shows the same. */
export function callAnswer(tool: string, result: CallResult): CallToolResult {
  const { id, status, message, replayed, truncated } = result;
  const isError = status !== 'succeeded';
  const passed = splitToolName(tool).remote === null ? null : contentOf(result);
  const content = [
    ...(isError || !passed ? [message].filter(Boolean).map(text) : []),
    ...(passed?.content ?? []),
  ];
  if (content.length === 0) content.push(text(`${id} succeeded, with an empty response.`));
  if (replayed && !isError)
    content.push(text(`${id} had already succeeded, so this is its receipt and nothing was sent.`));
  if (truncated) content.push(text('The response was over the limit, and its end was dropped.'));
  return isError ? { content, isError } : { ...passed, content, isError };
}

export function text(text: string): ContentBlock {
  return { type: 'text', text };
}

/** Null if the response is not a whole MCP result, as when a person has written it. */
function contentOf(call: CallResult): Content | null {
  const { content, structuredContent: data } = parsedResponse(call);
  if (!Array.isArray(content) && !isMapping(data)) return null;
  const blocks = (Array.isArray(content) ? content : []).map(blockOf);
  if (!isMapping(data)) return { content: fitted(blocks, call.responseFile) };

  // Some clients show structured content in place of all else, so beside anything but text it goes as text.
  const json = JSON.stringify(data);
  const isAllText = blocks.every(({ type }) => type === 'text');
  const repeatsMedia = blocks.some((block) => mediaOf(block) && json.includes(mediaOf(block)));
  const isSaid = isAllText ? blocks.length > 0 : repeatsMedia;
  return {
    content: fitted(isSaid ? blocks : [...blocks, text(json)], call.responseFile),
    ...(isAllText && Buffer.byteLength(json) <= MAX_TEXT_BYTES && { structuredContent: data }),
  };
}

function parsedResponse({ response, responseFile }: CallResult): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(responseFile ? readFileSync(responseFile, 'utf8') : (response ?? ''));
    return isMapping(parsed) ? parsed : {};
  } catch {
    return {};
  }
}

/** A client refuses a whole result over one block that it does not know. */
function blockOf(block: unknown): ContentBlock {
  return ContentBlockSchema.safeParse(block).data ?? text(JSON.stringify(block));
}

/** What is too large stays in the response's file. A response that has none is small. */
function fitted(blocks: ContentBlock[], file: string | null): ContentBlock[] {
  if (!file) return blocks;
  const room = { text: MAX_TEXT_BYTES, media: MAX_MEDIA_BYTES };
  const kept: ContentBlock[] = [];
  let firstLeftOut: ContentBlock | undefined;
  for (const block of blocks) {
    const kind = mediaOf(block) ? 'media' : 'text';
    room[kind] -= Buffer.byteLength(JSON.stringify(block));
    if (room[kind] >= 0) kept.push(block);
    else firstLeftOut ??= block;
  }
  if (!firstLeftOut) return kept;
  const words = firstLeftOut.type === 'text' ? firstLeftOut.text : JSON.stringify(firstLeftOut);
  const start = mediaOf(firstLeftOut)
    ? ''
    : `\n${words.slice(0, PREVIEW_LENGTH).replace(/[\ud800-\udbff]$/, '')}`;
  return [...kept, text(`The response is too large to show whole. All of it is in ${file}${start}`)];
}

/** The base64 of a block that holds an image, a sound or another file. */
function mediaOf(block: ContentBlock): string {
  if (block.type === 'image' || block.type === 'audio') return block.data;
  return block.type === 'resource' && 'blob' in block.resource ? block.resource.blob : '';
}
