import { dollars } from '../format.ts';

const WARNING_SHARE = 0.8;

/** This month's spending, against the budget if there is one. */
export function Spending({ spentUsd, limitUsd }: { spentUsd: number; limitUsd: number | null }) {
  const share = limitUsd ? spentUsd / limitUsd : 1;
  const tone = share >= 1 ? 'bad' : share >= WARNING_SHARE ? 'warn' : 'quiet';
  return (
    <span class="spending">
      <span class="figure">
        {dollars(spentUsd)}
        {limitUsd !== null && <span class="faint"> of {dollars(limitUsd)}</span>}
      </span>
      <span class={limitUsd === null ? 'meter unlimited' : `meter ${tone}`} aria-hidden="true">
        <span style={{ width: `${Math.min(1, share) * 100}%` }} />
      </span>
    </span>
  );
}
