// call returns the shop's answer, or throws an error that says why there is none.
export async function call(method, path, body) {
  let response;
  try {
    response = await fetch(`api/${path}`, { method, body: JSON.stringify(body), signal: AbortSignal.timeout(10_000) });
  } catch {
    throw new Error("the shop does not answer");
  }
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? `the shop answered with status ${response.status}`);
  return answer;
}

// poll runs step about once a second while the page is shown, never twice at once.
export async function poll(step) {
  for (;;) {
    const second = new Promise((resolve) => setTimeout(resolve, 1000));
    if (!document.hidden) await step();
    await second;
  }
}
