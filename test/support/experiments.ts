/** An experiment on this shelf, by default of `for-you` against `trending`. */
export async function startExperiment(server, shelf: string, fields = {}) {
  const response = await fetch(`${server.url}/v1/admin/experiments/${shelf}`, {
    method: 'PUT',
    headers: { authorization: `Bearer ${server.admin}`, 'content-type': 'application/json' },
    body: JSON.stringify({ arms: ['trending', 'for-you'], ...fields }),
  });
  if (!response.ok) throw new Error(await response.text());
}
