/** A script for a page's start. `layoutShifts()` then gives the size of each shift, up to the next frame. */
export const RECORD_SHIFTS = `{
  const entries = [];
  const observer = new PerformanceObserver((list) => entries.push(...list.getEntries()));
  observer.observe({ type: 'layout-shift' });
  window.layoutShifts = async () => {
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return [...entries, ...observer.takeRecords()].map(({ value }) => value);
  };
}`;
