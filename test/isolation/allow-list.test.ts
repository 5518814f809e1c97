import { describe, expect, it, vi } from 'vitest';
import { parseTarget } from '../../src/system/isolation/network/addresses.ts';
import { AllowList } from '../../src/system/isolation/network/allow-list.ts';

const PUBLIC = '93.184.215.14';

/** The addresses that may be dialled, or the entry that is lacking. Nothing here opens a connection. */
function judge(entries, authority, resolve = async () => [PUBLIC]) {
  return new AllowList(entries)
    .addressesOf(parseTarget(authority), resolve)
    .catch(({ entry }) => `add ${entry}`);
}

describe('the list of hosts', () => {
  it.each([
    ['example.com', 'example.com:443'],
    ['example.com', 'EXAMPLE.com.:80'],
    ['example.com:8443', 'example.com:8443'],
    ['*.example.com', 'a.b.example.com:443'],
    ['*.example.com:22', 'git.example.com:22'],
    ['xn--bcher-kva.example', 'bücher.example:443'],
    [PUBLIC, `${PUBLIC}:443`],
  ])('%s opens %s', async (entry, authority) => {
    expect(await judge([entry], authority)).toEqual([PUBLIC]);
  });

  it.each([
    ['example.com', 'example.com:22', 'example.com:22'],
    ['example.com:8443', 'example.com:443', 'example.com'],
    ['example.com', 'api.example.com:443', 'api.example.com'],
    ['example.com', 'example.com.example.net:443', 'example.com.example.net'],
    ['example.com', `${PUBLIC}:443`, PUBLIC],
    ['*.example.com', 'example.com:443', 'example.com'],
    ['*.example.com', 'badexample.com:443', 'badexample.com'],
    ['127.0.0.1:8080', '127.0.0.1:8081', '127.0.0.1:8081'],
    ['127.0.0.1:8080', '[::1]:8080', '[::1]:8080'],
    ['127.0.0.1', 'localhost:8080', 'localhost:8080'],
  ])('%s refuses %s without resolving it', async (entry, authority, lacking) => {
    const resolve = vi.fn();
    expect(await judge([entry], authority, resolve)).toBe(`add ${lacking}`);
    expect(resolve).not.toHaveBeenCalled();
  });

  it.each(
    `0.0.0.0 127.0.0.1 127.9.9.9 10.1.2.3 172.31.255.255 192.168.0.1 169.254.169.254 100.100.100.200 168.63.129.16
    198.18.0.1 224.0.0.1 255.255.255.255 :: ::1 ::ffff:127.0.0.1 ::ffff:a9fe:a9fe 0:0:0:0:0:FFFF:10.0.0.1 ::10.0.0.1
    64:ff9b::10.0.0.1 64:ff9b::1 64:ff9b:1::1 2002:7f00:1::1 2001::1 fd00:ec2::254 fe80::1 fec0::1 ff02::1`.split(
      /\s+/,
    ),
  )('does not let a listed name open %s, until that is listed for the port', async (address) => {
    const resolve = async () => [address];
    const verdict = await judge(['example.com'], 'example.com:443', resolve);
    expect(verdict).toMatch(/^add [\d[]/);
    const entry = verdict.slice('add '.length);
    expect(await judge(['example.com', `${entry}:8443`], 'example.com:443', resolve)).toBe(verdict);
    expect(await judge(['example.com', entry], 'example.com:443', resolve)).toEqual([
      entry.replace(/[[\]]/g, ''),
    ]);
  });

  it('keeps only the public addresses of a name, from one answer', async () => {
    const open = [PUBLIC, '172.32.0.1', '2606:4700::1', '64:ff9b::5db8:d70e'];
    const resolve = vi.fn(async () => ['10.0.0.1', 'fe80::1%eth0', ...open, '::1']);
    expect(await judge(['example.com'], 'example.com:443', resolve)).toEqual(open);
    expect(resolve).toHaveBeenCalledOnce();
  });

  it.each([
    '127.1',
    '0x7f.0.0.1',
    '0177.0.0.1',
    '2130706433',
    '[::ffff:127.0.0.1]',
    '127.0.0.1.',
    '%31%32%37.0.0.1',
  ])('reads %s as 127.0.0.1', async (host) => {
    expect(await judge(['example.com'], `${host}:443`)).toBe('add 127.0.0.1');
    expect(await judge(['localhost:81'], `${host}:81`)).toEqual(['127.0.0.1']);
  });

  it.each([
    '',
    'a.example',
    'a.example:0',
    'a.example:65536',
    'a@b.example:1',
    'a.example/b:1',
    'a b:1',
    'a..b:1',
    '$(a):1',
    '*.example.com:1',
    '::1:80',
    `${'a.'.repeat(127)}a:1`,
  ])('does not take "%s" for a target', (authority) => expect(parseTarget(authority)).toBeNull());

  it('names each listed port of loopback once', () => {
    expect(new AllowList(['localhost:81', '127.0.0.1:81', '10.0.0.1:82', 'example.com']).loopback()).toEqual([
      { host: '127.0.0.1', port: 81 },
      { host: '::1', port: 81 },
    ]);
  });
});
