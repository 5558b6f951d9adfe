"use strict";
const all = (root, selector) => [...root.querySelectorAll(selector)];

for (const box of all(document, ".table")) {
  const bodies = all(box, "tbody"), rows = bodies.map(body => [...body.rows]);
  if (!rows.length || rows[0].length < 4) continue;
  all(box, "table").forEach((table, block) => [...table.tHead.rows[0].cells].forEach((head, column) => {
    let sign = 1;
    head.classList.add("sorts");
    head.addEventListener("click", () => {
      const texts = rows[block].map(row => row.cells[column].textContent);
      const numbers = texts.map(text => text === "-" ? -Infinity : Number(text.replace(/\s/g, "")));
      const compare = numbers.some(Number.isNaN)
        ? (a, b) => texts[a].localeCompare(texts[b], undefined, {numeric: true})
        : (a, b) => numbers[a] - numbers[b] || 0;
      sign = -sign;
      const order = [...texts.keys()].sort((a, b) => sign * compare(a, b));
      bodies.forEach((body, own) => body.replaceChildren(...order.map(number => rows[own][number])));
    });
  }));
  if (rows[0].length < 16) continue;
  const filter = Object.assign(document.createElement("input"), {type: "search", placeholder: "Filter the rows"});
  filter.className = "on-screen";
  filter.addEventListener("input", () => rows[0].forEach((_, number) => {
    const found = rows.some(own => own[number].textContent.toLowerCase().includes(filter.value.toLowerCase()));
    for (const own of rows) own[number].hidden = !found;
  }));
  box.querySelector(".scroll").before(filter);
}

const map = document.getElementById("map");
if (map) {
  const svg = map.querySelector("svg"), view = svg.viewBox.baseVal, whole = svg.getAttribute("viewBox");
  const picked = map.querySelector(".picked");
  const at = event => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  let held = null;
  map.querySelector(".controls").hidden = false;
  map.querySelector("button").addEventListener("click", () => svg.setAttribute("viewBox", whole));
  map.querySelector("select").addEventListener("change", ({target}) => {
    all(map, ".legend").forEach((legend, number) => { legend.hidden = number !== target.selectedIndex; });
    for (const shape of all(svg, "path")) {
      shape.setAttribute("class", `${shape.classList[0]} s${shape.dataset.shades[target.selectedIndex]}`);
    }
  });
  svg.addEventListener("wheel", event => {
    event.preventDefault();
    const {x, y} = at(event), zoom = Math.exp(event.deltaY / 500);
    const box = [x + (view.x - x) * zoom, y + (view.y - y) * zoom, view.width * zoom, view.height * zoom];
    svg.setAttribute("viewBox", box.join(" "));
  }, {passive: false});
  svg.addEventListener("pointerdown", event => { held = at(event); });
  svg.addEventListener("pointermove", event => {
    if (!held || !event.buttons) return;
    const {x, y} = at(event);
    svg.setAttribute("viewBox", [view.x + held.x - x, view.y + held.y - y, view.width, view.height].join(" "));
  });
  svg.addEventListener("click", ({target}) => {
    if (target === svg) return;
    picked.hidden = false;
    picked.firstChild.textContent = target.textContent.replaceAll("\n", " · ");
    picked.lastChild.hidden = !target.dataset.statement;
    picked.lastChild.href = `#statement-${target.dataset.statement}`;
  });
}
