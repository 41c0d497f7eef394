// Calls to hopfold.

const TOKEN = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);

async function call(name, body, signal) {
  const request = { method: "POST", headers: { "X-Hopfold-Token": TOKEN }, body: JSON.stringify(body), signal };
  const response = await fetch(`/${name}`, request).catch((error) => {
    throw signal?.aborted ? error : new Error("hopfold is no longer running; start it again, and open its new address");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// One line of work, of which only the latest counts: beginning again hangs up, and so cancels what was running.
class Lane {
  // `work` gets a function that calls hopfold, and hands each line of the answer to `take`. It gives the last line.
  async begin(work, failed) {
    this.controller?.abort();
    const { signal } = (this.controller = new AbortController());
    const ask = async (name, body, take) => {
      const reader = (await call(name, body, signal)).body.pipeThrough(new TextDecoderStream()).getReader();
      let [rest, last] = [[], undefined];
      for (let part = await reader.read(); !part.done; part = await reader.read()) {
        signal.throwIfAborted();
        const [first, ...others] = part.value.split("\n");
        rest.push(first);
        if (!others.length) continue;
        // Of several previews that arrive together, only the latest is worth drawing.
        last = JSON.parse(others.at(-2) ?? rest.join(""));
        rest = [others.at(-1)];
        take?.(last);
      }
      signal.throwIfAborted();
      if (last?.is_whole === false) throw new Error("hopfold stopped before it had finished");
      return last;
    };
    await work(ask).catch((error) => signal.aborted || failed(error));
  }
}
