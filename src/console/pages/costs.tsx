import type { Costs as CostView } from '../../views/costs.ts';
import { useView } from '../client/views.ts';
import { dollars } from '../format.ts';
import { Empty, Loaded, Panel } from '../parts/layout.tsx';
import { Spending } from '../parts/meter.tsx';
import { Ref } from '../parts/text.tsx';

const DAYS = 30;

/** The agents that spend most have a colour each, and the rest share one more. */
const COLOURED_AGENTS = 5;
const MAX_LISTED = 11;

export function Costs() {
  return (
    <Panel title="Cost" aside={`Last ${DAYS} days, UTC`}>
      <Loaded view={useView<CostView>(`costs?days=${DAYS}`)}>{(costs) => <Breakdown costs={costs} />}</Loaded>
    </Panel>
  );
}

function Breakdown({ costs: { days, fleet, agents } }: { costs: CostView }) {
  const totals = new Map<string, number>();
  for (const { agent, costUsd } of days.flatMap((day) => day.agents))
    totals.set(agent, (totals.get(agent) ?? 0) + costUsd);
  if (totals.size === 0 && fleet.spentUsd === 0) {
    return (
      <Empty title="Nothing has been spent">
        Model agents report their own cost. A script can, with <code>reeve usage</code>.
      </Empty>
    );
  }
  const coloured = [...totals]
    .sort((a, b) => b[1] - a[1])
    .slice(0, COLOURED_AGENTS)
    .map(([agent]) => agent);
  const seriesOf = (agent: string) => (coloured.includes(agent) ? coloured.indexOf(agent) : COLOURED_AGENTS);
  const listed = agents
    .filter(({ agent, spentUsd }) => spentUsd > 0 || totals.has(agent))
    .sort((a, b) => seriesOf(a.agent) - seriesOf(b.agent) || b.spentUsd - a.spentUsd)
    .filter(({ level }, index) => index < MAX_LISTED || level !== 'ok');
  return (
    <>
      <Chart days={days} seriesOf={seriesOf} />
      <ul class="spenders" aria-label="Spent this month">
        <li>
          <strong>Fleet, this month</strong>
          <Spending {...fleet} />
        </li>
        {listed.map((budget) => (
          <li key={budget.agent}>
            <span class={`swatch series-${seriesOf(budget.agent)}`} />
            <Ref to="agents" name={budget.agent} />
            <Spending {...budget} />
          </li>
        ))}
      </ul>
    </>
  );
}

function Chart({ days, seriesOf }: { days: CostView['days']; seriesOf(agent: string): number }) {
  const highest = Math.max(...days.map(({ costUsd }) => costUsd));
  const top = roundedUp(highest);
  const marked = [days[0], days[days.length >> 1], days.at(-1)].flatMap((each) => each?.day ?? []);
  return (
    <div class="chart" role="img" aria-label={`Cost by day. The highest is ${dollars(highest)}.`}>
      <div class="scale">
        {[top, top / 2, 0].map((usd) => (
          <span key={usd}>{dollars(usd)}</span>
        ))}
      </div>
      <div class="days">
        {days.map(({ day, costUsd, agents }) => (
          <div
            key={day}
            class="day"
            title={[
              `${dayName(day)}: ${dollars(costUsd)}`,
              ...agents.map((each) => `${each.agent}: ${dollars(each.costUsd)}`),
            ].join('\n')}
          >
            {agents
              .toSorted((a, b) => seriesOf(a.agent) - seriesOf(b.agent))
              .map((each) => (
                <span
                  key={each.agent}
                  class={`series-${seriesOf(each.agent)}`}
                  style={{ height: `${(100 * each.costUsd) / top}%` }}
                />
              ))}
          </div>
        ))}
      </div>
      <div class="dates">
        {marked.map((day) => (
          <span key={day}>{dayName(day)}</span>
        ))}
      </div>
    </div>
  );
}

/** To a figure that is round, and whose half is. */
function roundedUp(usd: number): number {
  const step = 2 * 10 ** Math.floor(Math.log10(Math.max(usd, 0.02) / 2));
  return Math.max(1, Math.ceil(usd / step)) * step;
}

function dayName(day: string): string {
  return new Date(day).toLocaleDateString(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });
}
