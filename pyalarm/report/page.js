const alarms = [...document.querySelectorAll("details")];
const filters = document.getElementById("filters");

async function unpack(image) {
  const packed = image.dataset.strip;
  if (!packed) return;
  delete image.dataset.strip;
  const bytes = Uint8Array.from(atob(packed), (char) => char.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const svg = await new Response(stream).arrayBuffer();
  image.loading = "lazy"; // hundreds may be open; the browser draws those in view or in print
  image.src = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
}

function filter() {
  const chosen = [...filters.querySelectorAll("select")].filter((menu) => menu.value);
  const wanted = filters.querySelector("input").value.trim().toLowerCase();
  for (const alarm of alarms) {
    alarm.hidden =
      chosen.some((menu) => alarm.dataset[menu.name] !== menu.value) ||
      !alarm.firstElementChild.textContent.toLowerCase().includes(wanted);
  }
  const shown = alarms.filter((alarm) => !alarm.hidden).length;
  filters.querySelector("output").value = `${shown} of ${alarms.length}`;
}

for (const alarm of alarms) {
  const show = () => alarm.open && unpack(alarm.querySelector("img"));
  alarm.addEventListener("toggle", show);
  show();
}
for (const [id, open] of [
  ["open", true],
  ["close", false],
]) {
  document.getElementById(id).addEventListener("click", () => {
    for (const alarm of alarms) alarm.open = open && !alarm.hidden;
  });
}
filters.addEventListener("input", filter);
addEventListener("pageshow", filter);
