// The alarms and their signals, as page.py and signals.py packed them.

const REMEMBERED = 8; // alarms whose signals stay unpacked
const unpacked = new Map();

/** Return the bytes of a block of the page, once the browser has read that far. */
async function block(id) {
  while (document.readyState === "loading" && !document.getElementById(id)?.nextElementSibling) {
    await new Promise((resume) => setTimeout(resume, 20));
  }
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function parsed(bytes) {
  return JSON.parse(new TextDecoder().decode(bytes));
}

async function unpack(number) {
  const bytes = await block(`signals-${number}`);
  let from = bytes.indexOf(10) + 1;
  return parsed(bytes.subarray(0, from)).map(({ low, step, count, gaps, ...trace }) => {
    const samples = new Float64Array(count);
    let level = 0;
    for (let at = 0; at < count; at++) {
      const folded = bytes[from + at] | (bytes[from + count + at] << 8);
      level += (folded >> 1) ^ -(folded & 1);
      samples[at] = low + level * step;
    }
    from += 2 * count;
    for (const [first, stop] of gaps) samples.fill(Number.NaN, first, stop);
    return { ...trace, samples, end: trace.start + count / trace.rate };
  });
}

export async function readIndex() {
  return parsed(await block("index"));
}

/** Return a promise of an alarm's traces, whose times are in seconds from the alarm. */
export function tracesOf(number) {
  if (!unpacked.has(number)) {
    if (unpacked.size >= REMEMBERED) unpacked.delete(unpacked.keys().next().value);
    unpacked.set(number, unpack(number));
  }
  return unpacked.get(number);
}

/** Return the numbers of the first sample of a stretch, and of the one after its last. */
export function samplesIn(trace, from, to) {
  const within = (at) => Math.min(Math.max(at, 0), trace.samples.length);
  return [
    within(Math.floor((from - trace.start) * trace.rate)),
    within(Math.ceil((to - trace.start) * trace.rate) + 1),
  ];
}

/** Return the lowest and highest values of a stretch, but for a share of outliers at each end. */
export function extent(trace, from, to, outliers) {
  const stretch = trace.samples.subarray(...samplesIn(trace, from, to));
  const values = stretch.filter((value) => !Number.isNaN(value)).sort();
  const skipped = Math.floor(outliers * values.length);
  return values.length ? [values[skipped], values[values.length - 1 - skipped]] : [0, 0];
}
