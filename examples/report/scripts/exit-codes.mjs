// By an exit code from 64 to 78 a Tool promises that nothing happened. Any other failure is unknown.
export const REFUSED = 65;
export const TRY_AGAIN = 75;
export const UNKNOWN = 1;

export function fail(code, message) {
  console.error(message);
  process.exit(code);
}
