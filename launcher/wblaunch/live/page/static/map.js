// Draws the network. Shapes are in pixels and are laid out again at each zoom, so text keeps its size and
// more of it shows as there is room. Ids only ever become text nodes.

const ROOMY = 64; // the pixels of a typical edge from which nodes hold their names
const MARGIN = 50;
const CHOSEN = 2; // the rank of an edge whose label is always shown
const FEW = 8;

function shape(parent, tag, className = "") {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  made.setAttribute("class", className);
  return made;
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

const classes = (marks) => Object.keys(marks).filter((name) => marks[name]).join(" ");
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const short = (name) => ([...name].length > 14 ? `${[...name].slice(0, 13).join("")}…` : name);

export const title = (edge) => `${edge.from} → ${edge.to}${edge.name ? ` (${edge.name})` : ""}`;
export const agentOf = (node) => node.owner ?? node.id;
export const terms = (edge) =>
  `${edge.lower}${edge.lower.startsWith("-") ? " to " : "–"}${edge.upper || "∞"}${edge.count && ` ≈${edge.count}`}`;
export const flowText = ({ flow, undetermined }) => (flow === null ? "" : `${flow}${undetermined ? "?" : ""}`);

export class NetworkMap {
  #svg; #choose;
  #sites = []; #edges = [];
  #scale = 1; #x = 0; #y = 0;
  #isFitted = true; #frame = 0;
  #focus; // the chosen node
  #crowding = 1; // how much more room a network needs for having many edges to a node

  constructor(svg, choose) {
    this.#svg = svg;
    this.#choose = choose;
    new ResizeObserver(() => this.#isFitted && this.fit()).observe(svg);
    this.#followPointer();
    svg.addEventListener("wheel", (event) => {
      event.preventDefault();
      const box = svg.getBoundingClientRect(), pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 400), event.clientX - box.left, event.clientY - box.top);
    }, { passive: false });
    svg.addEventListener("keydown", (event) => {
      const action = {
        ArrowLeft: () => this.#pan(60, 0), ArrowRight: () => this.#pan(-60, 0),
        ArrowUp: () => this.#pan(0, 60), ArrowDown: () => this.#pan(0, -60),
        "+": () => this.zoom(1.5), "=": () => this.zoom(1.5), "-": () => this.zoom(1 / 1.5), 0: () => this.fit(),
      }[event.key];
      if (action && !event.ctrlKey && !event.metaKey && !event.altKey) {
        event.preventDefault();
        action();
      }
    });
  }

  draw(network) {
    const [edges, labels, nodes] = ["edges", "labels", "nodes"].map((id) => this.#svg.getElementById(id));
    for (const layer of [edges, labels, nodes]) layer.replaceChildren();
    const colours = new Map(network.owners.map((owner) => [owner.id, owner.colour]));
    this.#sites = network.sites.map(([place, x, y]) => {
      const node = network.nodes[place], group = shape(nodes, "g");
      const box = shape(group, "rect"), text = shape(group, "text"), supply = shape(group, "text", "supply");
      supply.textContent = node.supply === "0" ? "" : node.supply.replace(/^\d/, "+$&").replace("-", "−");
      text.textContent = short(node.id);
      shape(group, "title").textContent = node.owner ? `${node.id}, of ${node.owner}` : node.id;
      if (node.owner) group.style.setProperty("--owner", colours.get(node.owner));
      group.addEventListener("click", () => this.#choose({ node: node.id }));
      return { node, x, y, group, box, text, supply };
    });
    for (const site of this.#sites) site.textWidth = site.text.getComputedTextLength();
    this.#crowding = Math.max(1.3, (network.edges.length / network.sites.length) ** 2 / 4.5);
    const pair = (edge) => String([...edge.sites].sort());
    const sharing = new Map(), placed = new Map();
    for (const edge of network.edges) sharing.set(pair(edge), (sharing.get(pair(edge)) ?? 0) + 1);
    this.#edges = network.edges.map((edge) => {
      const group = shape(edges, "g"), label = shape(labels, "g"), plate = shape(label, "rect");
      const [halo, line, head] = ["halo", "line", "head"].map((name) => shape(group, "path", name));
      const flow = shape(label, "text", "flow"), bounds = shape(label, "text", "bounds"), tip = shape(group, "title");
      for (const each of [group, label]) each.addEventListener("click", () => this.#choose({ edge: edge.key }));
      const before = placed.get(String(edge.sites)) ?? 0;
      placed.set(String(edge.sites), before + 1);
      const lane = sharing.get(pair(edge)) > 1 ? before + 0.5 : 0; // edges between two nodes keep right
      const [from, to] = edge.sites.map((place) => this.#sites[place]);
      return { edge, from, to, lane, group, halo, line, head, label, plate, flow, bounds, tip, share: 0 };
    });
    if (this.#isFitted) this.fit();
  }

  // `nodes` and `edges` hold what the answers say of each, by id and by key.
  paint(nodes, edges, chosen) {
    const most = [...edges.values()].reduce((so, each) => Math.max(so, Math.abs(each.flow ?? 0)), 0) || 1;
    const isForeign = (site) => chosen.owner !== undefined && site.node.owner !== chosen.owner;
    for (const drawn of this.#edges) {
      const { edge } = drawn, state = edges.get(edge.key), { flow, kind, changed, undetermined, waits } = state;
      const isChosen = chosen.edge === edge.key, isBeside = [edge.from, edge.to].includes(chosen.node);
      const foreign = isForeign(drawn.from) && isForeign(drawn.to), agent = agentOf(drawn.from.node);
      const marks = classes({ [kind]: true, changed, undetermined, waits, foreign, edited: edge.edited, chosen: isChosen, beside: isBeside });
      set(drawn.group, { class: `edge ${marks}` });
      set(drawn.label, { class: `label ${marks}` });
      drawn.flow.textContent = flowText(state);
      drawn.remark = waits ? `waits for ${short(agent)}` : terms(edge);
      const facts = [flow ?? "no flow yet", undetermined && "undetermined", terms(edge), waits && `waits for ${agent}`];
      drawn.tip.textContent = `${title(edge)}: ${facts.filter(Boolean).join(", ")}`;
      drawn.share = Math.sqrt(Math.abs(flow ?? 0) / most);
      drawn.rank = isChosen ? CHOSEN : +(isBeside || kind === "bottleneck" || waits);
    }
    this.#focus = chosen.node;
    const [isCutSmall, areFewAbsent] = ["cut", "absent"].map((mark) => [...nodes.values()].filter((each) => each[mark]).length <= FEW);
    for (const site of this.#sites) {
      const { absent, cut } = nodes.get(site.node.id), isChosen = chosen.node === site.node.id;
      const owned = Boolean(site.node.owner);
      set(site.group, { class: classes({ node: true, owned, foreign: isForeign(site), absent, cut, chosen: isChosen }) });
      site.standsOut = (absent && (!owned || areFewAbsent)) || isChosen || (cut && isCutSmall);
    }
    this.#layOutSoon();
  }

  fit() {
    if (!this.#sites.length) return;
    const { width, height } = this.#svg.getBoundingClientRect();
    const [[left, right], [top, bottom]] = ["x", "y"].map((axis) => {
      const values = this.#sites.map((site) => site[axis]);
      return [Math.min(...values), Math.max(...values)];
    });
    const room = (pixels, span) => Math.max(pixels - 2 * MARGIN, 50) / span;
    this.#scale = Math.min(room(width, right - left), room(height, bottom - top), 280);
    this.#centre((left + right) / 2, (top + bottom) / 2);
    this.#isFitted = true;
  }

  zoom(factor, x = this.#svg.clientWidth / 2, y = this.#svg.clientHeight / 2) {
    factor = clamp(this.#scale * factor, Math.min(this.#scale, 4), 20000) / this.#scale;
    this.#scale *= factor;
    this.#pan((x - this.#x) * (1 - factor), (y - this.#y) * (1 - factor));
    this.#layOutSoon();
  }

  // Brings a node or an edge into view, close enough to read. An owner is seen best in the whole.
  reveal(chosen) {
    if (chosen.owner !== undefined) return this.fit();
    const drawn = this.#edges.find((each) => each.edge.key === chosen.edge);
    const sites = drawn ? [drawn.from, drawn.to] : [this.#sites.find((site) => site.node.id === chosen.node)];
    if (!sites[0] || (this.#isFitted && this.#scale >= ROOMY)) return;
    this.#scale = Math.max(this.#scale, 2.5 * ROOMY);
    this.#centre((sites[0].x + sites.at(-1).x) / 2, (sites[0].y + sites.at(-1).y) / 2);
  }

  #centre(x, y) {
    const { width, height } = this.#svg.getBoundingClientRect();
    this.#pan(width / 2 - x * this.#scale - this.#x, height / 2 - y * this.#scale - this.#y);
    this.#layOutSoon();
  }

  #pan(dx, dy) {
    this.#x += dx;
    this.#y += dy;
    this.#isFitted = false;
    set(this.#svg.getElementById("world"), { transform: `translate(${this.#x} ${this.#y})` });
  }

  #followPointer() {
    let last = null;
    this.#svg.addEventListener("pointerdown", (event) => (last = event));
    this.#svg.addEventListener("pointermove", (event) => {
      if (!last || !(event.buttons & 1)) return void (last = null);
      const dx = event.clientX - last.clientX, dy = event.clientY - last.clientY;
      if (!this.#svg.hasPointerCapture(event.pointerId) && Math.hypot(dx, dy) < 4) return; // still a click
      this.#svg.setPointerCapture(event.pointerId);
      this.#pan(dx, dy);
      last = event;
    });
  }

  #layOutSoon() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      const taken = new Patches(), isCrowded = this.#scale >= ROOMY && this.#scale < ROOMY * this.#crowding;
      this.#svg.classList.toggle("focused", isCrowded && this.#focus !== undefined);
      for (const site of this.#sites) this.#layOutNode(site, taken);
      const ranked = [...this.#edges].sort((one, other) => other.rank - one.rank || other.share - one.share);
      for (const drawn of ranked) this.#layOutLabel(drawn, this.#layOutEdge(drawn), taken);
    });
  }

  #layOutNode(site, taken) {
    const x = site.x * this.#scale, y = site.y * this.#scale, holdsName = this.#scale >= ROOMY;
    const tall = holdsName ? 11 : clamp(this.#scale / 9, site.standsOut ? 5 : site.node.owner ? 4 : 2.5, 6);
    const wide = holdsName ? Math.max(tall, site.textWidth / 2 + 7) : tall;
    Object.assign(site, { wide, tall });
    set(site.group, { transform: `translate(${x} ${y})` });
    set(site.box, { x: -wide, y: -tall, width: 2 * wide, height: 2 * tall, rx: site.node.open ? 1.5 : tall });
    const display = holdsName || site.standsOut ? "inline" : "none";
    set(site.text, { display, y: holdsName ? 0 : -tall - 8, class: holdsName ? "" : "outside" });
    set(site.supply, { display: holdsName ? "inline" : "none", y: -tall - 8 });
    taken.add(x, y, wide + 4, tall + 4);
    if (holdsName && site.supply.textContent) taken.add(x, y - tall - 8, 3.5 * site.supply.textContent.length, 6);
  }

  // Returns where the edge is at each share of its way.
  #layOutEdge({ from, to, lane, share, rank, halo, line, head }) {
    const scale = this.#scale, [x0, y0, x1, y1] = [from.x, from.y, to.x, to.y].map((each) => each * scale);
    const length = Math.hypot(x1 - x0, y1 - y0), boldest = clamp(scale / 22 / this.#crowding, 1.6, 4);
    const width = Math.max(rank ? 2 : 0, clamp(scale / 90, 0.7, 1.3) + share * boldest);
    let bends;
    if (length < 1) {
      const reach = clamp(scale / 2.5, 16, 56) * (1 + lane / 2);
      bends = [[x0 - reach, y0 - 1.3 * reach], [x0 + reach, y0 - 1.3 * reach]];
    } else {
      const aside = (lane * Math.min(length / 3.5, 46)) / length, dx = x1 - x0, dy = y1 - y0;
      bends = [1 / 3, 2 / 3].map((t) => [x0 + t * dx - aside * dy, y0 + t * dy + aside * dx]);
    }
    const rim = (site, x, y, [towardsX, towardsY], gap) => {
      const far = Math.hypot(towardsX - x, towardsY - y), ux = (towardsX - x) / far, uy = (towardsY - y) / far;
      const out = Math.min(site.tall + (site.wide - site.tall) * Math.abs(ux), (site.tall + 1) / Math.abs(uy)) + gap;
      return [x + ux * out, y + uy * out, ux, uy];
    };
    const size = Math.min(3.5 + width * 1.7, Math.max(length / 4, length < 1 ? 9 : 3));
    const start = rim(from, x0, y0, bends[0], 0).slice(0, 2), [tipX, tipY, ux, uy] = rim(to, x1, y1, bends[1], 1);
    const end = [tipX + ux * size, tipY + uy * size], wing = size / 2.2;
    const isStraight = !lane && length >= 1;
    const d = isStraight ? `M${start}L${end}` : `M${start}C${bends[0]} ${bends[1]} ${end}`;
    set(line, { d, "stroke-width": width });
    set(halo, { d, "stroke-width": width + clamp(scale / 12, rank ? 7 : 3, 8) });
    const corners = [1, -1].map((side) => [end[0] + side * uy * wing, end[1] - side * ux * wing]);
    set(head, { d: `M${tipX},${tipY}L${corners[0]}L${corners[1]}Z` });
    const points = [[x0, y0], ...bends, [x1, y1]];
    return (t) => [0, 1].map((axis) =>
      [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t ** 3].reduce((sum, w, i) => sum + w * points[i][axis], 0));
  }

  // With its remark if that fits anywhere along the edge, or else the flow alone, or else nothing.
  #layOutLabel({ remark, from, to, lane, label, plate, flow, bounds, rank }, at, taken) {
    const hasRoom = this.#scale >= ROOMY * this.#crowding;
    const tries = hasRoom || rank ? [remark, ""] : this.#scale >= ROOMY ? [""] : [];
    for (const text of tries) {
      const wide = Math.max(4.3 * flow.textContent.length, 3.2 * text.length) + 4, tall = text ? 14 : 8;
      // Beside an edge that has a twin, it moves outwards, so that it lies on its own edge only.
      const length = Math.hypot(to.x - from.x, to.y - from.y), out = lane && length ? 1 / length : 0;
      const dx = (from.y - to.y) * out * Math.max(0, wide - 12), dy = (to.x - from.x) * out * (tall - 6);
      const spots = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74].map(at).map(([x, y]) => [x + dx, y + dy]);
      const spot = spots.find(([x, y]) => taken.isFree(x, y, wide, tall)) ?? (rank === CHOSEN && spots[0]);
      if (spot && (text || flow.textContent)) {
        taken.add(...spot, wide, tall);
        bounds.textContent = text;
        set(plate, { x: -wide, y: -tall, width: 2 * wide, height: 2 * tall, rx: 4 });
        set(flow, { y: text ? -6 : 0 });
        set(bounds, { y: 7 });
        return set(label, { display: "inline", transform: `translate(${spot})` });
      }
    }
    set(label, { display: "none" });
  }
}

// The parts of the page that hold text already, on a coarse grid.
class Patches {
  #cells = new Set();

  *#under(x, y, wide, tall) {
    for (let column = Math.round((x - wide) / 5); column <= Math.round((x + wide) / 5); column++)
      for (let row = Math.round((y - tall) / 5); row <= Math.round((y + tall) / 5); row++) yield column * 2 ** 24 + row;
  }

  add(...box) {
    for (const cell of this.#under(...box)) this.#cells.add(cell);
  }

  isFree(...box) {
    return ![...this.#under(...box)].some((cell) => this.#cells.has(cell));
  }
}
