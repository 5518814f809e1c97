import { describe, expect, it } from 'vitest';
import { agent, doc, load, places } from './tree.ts';

const fleet = (isolation) => doc('Fleet', 'fleet', 'agentDefaults:', `  isolation: ${isolation}`);
const last = ({ resources }) => resources.at(-1);

describe('the isolation field', () => {
  it('allows nothing by default', async () => {
    const loaded = await load(agent('a', 'isolation: {}'));
    expect(last(loaded).spec.isolation).toEqual({ network: [], read: [], write: [] });
  });

  it.each(['', 'null', '~', '# network: [example.com]'])('refuses "isolation: %s"', async (value) => {
    expect(places(await load(agent('a', `isolation: ${value}`)))).toEqual(['8:3 invalid-value']);
    expect(places(await load(fleet(value)))).toEqual(['6:5 invalid-value']);
  });

  it('does not take true for a value', async () => {
    expect(places(await load(agent('a', 'isolation: true')))).toHaveLength(1);
  });

  it('is taken whole from the Fleet, replaced whole, or declined', async () => {
    const defaults = fleet('{ network: [a.example], read: [/data] }');
    const own = async (...spec) => last(await load(defaults, agent('a', ...spec)));
    expect((await own()).spec.isolation).toEqual({ network: ['a.example'], read: ['/data'], write: [] });
    expect((await own('isolation: {}')).spec.isolation).toEqual({ network: [], read: [], write: [] });
    const declined = await own('isolation: false');
    expect(declined.spec).not.toHaveProperty('isolation');
    expect(declined.hash).toBe(last(await load(agent('a'))).hash);
  });

  it('sees no edit in the order or case of hosts', async () => {
    const hash = async (hosts) => last(await load(agent('a', `isolation: { network: ${hosts} }`))).hash;
    expect(await hash('[B.example, a.example, b.example]')).toBe(await hash('[a.example, b.example]'));
  });

  const listing = (entry) => load(agent('a', `isolation: { network: ["${entry}"] }`));

  it.each(['localhost', '*.example.com', '*.example.com:8443', '127.0.0.1:80', '10.0.0.1', '[::1]:80'])(
    'takes the host %s',
    async (entry) => expect(places(await listing(entry))).toEqual([]),
  );

  it.each([
    ['https://api.example.com/v1', 'write the host alone: api.example.com'],
    ['::1', '"[::1]"'],
    ['*', 'no entry for every host'],
    ...[
      '',
      'a.example, b.example',
      'a*.example',
      'a.example:0',
      'a:65536',
      '10.0.0.0/8',
      '127.1',
      '0x7f',
    ].map((entry) => [entry, 'one host to an item']),
  ])('refuses the host "%s"', async (entry, hint) => {
    expect((await listing(entry)).diagnostics).toMatchObject([{ hint: expect.stringContaining(hint) }]);
  });

  it('does not pretend to confine a remote agent', async () => {
    const remote = doc('Agent', 'a', 'adapter: { type: http, url: "http://127.0.0.1:1" }', 'isolation: {}');
    expect((await load(remote)).diagnostics).toMatchObject([
      { message: expect.stringContaining('another machine') },
    ]);
  });
});
