import { expect, it } from 'vitest';
import { classify, classToKeep, isForbidden } from '../../reconciler/rules/classify.ts';
import { isAllowedUrl, urlsIn } from '../../reconciler/rules/domains.ts';
import { DEFAULT_FLEET } from '../../specs/defaults.ts';

it.each([
  ['read_only', 'GMAIL_FETCH_EMAILS getThread list-labels web_search send/get_charge listURLs search_memory'],
  ['external', 'THREAD TARGET get_or_create_user mark_as_read get_comment mailing_list wipe_search_index'],
  [
    'external',
    'drive_create_file upload_file archive_email archive fetch_and_frobnicate send_memory get/frob',
  ],
  ['read_only', 'users.list get_and_list'],
  ['external', 'get_and charge_list mailing_list_members crm_users_list workspace command 42_ -'],
  ['memory', 'save_memory memoryWrite remember memory_store memorize'],
  ['local', 'write_file createArchive zip run_subprocess run-command'],
  ['read_only', 'archival_memory_search long_term_memory_search letta_memory_search core_memory_read'],
  ['read_only', 'recall_memories queryMemory knowledge_base_search conversation_search_date'],
  ['read_only', 'crawl_parallel crawlSite web_crawl deep_web_crawl firecrawl_scrape get_crawl_status'],
  ['local', 'generate_image preview_image finalize_research renderCharts generate_pdf_report image_preview'],
  ['local', 'preview_invoice generate_and_preview_image'],
  ['memory', 'memory_insert archival_memory_insert core_memory_replace memory_search_and_delete'],
  ['external', 'search_and_replace generate_and_send_invoice finalize_invoice finalize_expense_report'],
  ['external', 'generate generate_api_key generate_payment_link report_image delete_image publish_research'],
  ['external', 'start_crawl pause_crawl crawl_schedule crawl_and_index crawl_to_notion crawl_then_email'],
  ['external', 'preview_deploy preview_and_confirm preview_delete send_preview deploy_preview'],
  [
    'external',
    'memory recall_email query rebuild_memory_search tune_memory_search_index memory_search_reindex',
  ],
  ['read_only', 'google_drive_get_file billing_search list_orders'],
  ['external', 'sync_get_user build_crm_fetch crm_web_user_search preview_site_deploy find_frob_memory'],
  ['external', 'run_text move_text'],
  ['local', 'run_local_command render_slides'],
])('classes as %s: %s', (expected, names) => {
  for (const name of names.split(' '))
    expect([name, classify({ name }, DEFAULT_FLEET)]).toEqual([name, expected]);
});

it('lets a call change its class unless it is in doubt', () => {
  const before = [null, { sideEffect: 'external' }, { sideEffect: 'external', inDoubt: true }];
  expect(before.map((call) => classToKeep(call, 'local'))).toEqual(['local', 'local', 'external']);
});

it('asks the Tool, then the Fleet, then annotations, then the name', () => {
  const fleet = { sideEffectTools: ['*_page'], readOnlyTools: ['wiki/*'] };
  const reads = { readOnlyHint: true };
  expect(classify({ name: 'wiki/get_page', declared: 'local' }, fleet)).toBe('local');
  expect(classify({ name: 'wiki/get_page', annotations: reads }, fleet)).toBe('external');
  expect(classify({ name: 'wiki/send', annotations: { readOnlyHint: false } }, fleet)).toBe('read_only');
  expect(classify({ name: 'mail/send', annotations: reads }, fleet)).toBe('read_only');
  expect(classify({ name: 'mail/get', annotations: { readOnlyHint: false } }, fleet)).toBe('external');
  expect(classify({ name: 'mail/get', annotations: { destructiveHint: true } }, fleet)).toBe('external');
  expect(classify({ name: 'write_file', annotations: { openWorldHint: true } }, fleet)).toBe('external');
  expect(classify({ name: 'write_file', annotations: { readOnlyHint: false } }, fleet)).toBe('local');
  expect(classify({ name: 'web_search', annotations: { openWorldHint: true } }, fleet)).toBe('read_only');
});

it.each([
  ['get_page', 'get_page', true],
  ['get_page', 'get_pages', false],
  ['*get*', 'get_page', true],
  ['get*page*page', 'get_page', false],
  ['get_p*page', 'get_page', false],
])("takes the Fleet's %s to name %s: %s", (glob, name, isNamed) => {
  expect(classify({ name }, { ...DEFAULT_FLEET, sideEffectTools: [glob] })).toBe(
    isNamed ? 'external' : 'read_only',
  );
});

it.each([
  ['GMAIL_SEND_EMAIL', 'send email', true],
  ['hub/deleteRepo', 'delete_*', true],
  ['hub/deleteRepo', 'hub/*', true],
  ['hub/deleteRepo', '*-repo', true],
  ['get_thread', 'read', false],
  ['send_bulk_email', 'send-email', false],
  ['undelete_repo', 'delete_*', false],
  ['deleted_items', 'delete_*', false],
  ['send', '--', false],
  ['delete_old_repo', 'delete*old*repo', true],
  ['delete_new_repo', 'delete*old*repo', false],
  ['listURLsOfSite', 'urls', true],
  ['sendAsUser', 'as user', true],
  ['send_v12', 'v1', false],
])('%s is forbidden by %s: %s', (name, entry, expected) => {
  expect(isForbidden(name, ['other', entry])).toBe(expected ? entry : undefined);
});

it.each([
  ['https://A.Example.com.:8443/x', 'EXAMPLE.com', true],
  ['https://bücher.example/', 'https://bücher.example/', true],
  ['https://a.example.com', '*.example.com', true],
  ['https://example.com', '*.example.com', false],
  ['https://example.com', 'example.com:443', true],
  ['http://example.com', 'example.com:443', false],
  ['https://notexample.com', 'example.com', false],
  ['https://example.com.other.test', 'example.com', false],
  ['https://example.com@other.test', 'example.com', false],
  ['https://example.com\\@other.test', 'example.com', false],
  ['https://anywhere.test', '*', true],
  ['https://example.com', 'not a domain', false],
  ['example.com', 'example.com', false],
  ['ftp://example.com', 'example.com', false],
  ['http://example.com', 'example.com:80', true],
  ['http://example.com', 'http://example.com/any/path', true],
  ['https://example.com', ' .example.com ', true],
  ['https://[::1]', '[::1]', true],
])('%s is allowed by %s: %s', (url, entry, expected) => {
  expect([isAllowedUrl(url, ['listed.test', entry]), isAllowedUrl(url, [])]).toEqual([expected, true]);
});

it('finds the values that are URLs', () => {
  const args = {
    a: [{ b: 'HTTP://a.test/x y' }],
    c: 'see https://b.test',
    d: 'https://c.test is down',
    e: null,
    f: [' http://a.test:port/x\n', 'https://d.test\nis down'],
  };
  expect(urlsIn(args)).toEqual(['http://a.test:port/x', 'HTTP://a.test/x y']);
});
