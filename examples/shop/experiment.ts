/** Under each product, half of all visitors get plain trending, and half a list of their own. The arms are kinds of shelf. */
export const EXPERIMENT = { shelf: 'also-like', count: 6, arms: ['trending', 'for-you'] };

export async function startExperiment(url: string, adminSecret: string): Promise<void> {
  const response = await fetch(`${url}/v1/admin/experiments/${EXPERIMENT.shelf}`, {
    method: 'PUT',
    headers: { authorization: `Bearer ${adminSecret}`, 'content-type': 'application/json' },
    body: JSON.stringify({ arms: EXPERIMENT.arms, goal: 'clickRate' }),
  });
  if (!response.ok) throw new Error(`The experiment did not start. ${await response.text()}`);
}
