// Follows the launcher's events, and sends it the user's changes. It decides nothing about an answer.

import { NetworkMap, terms, title } from "./map.js";

const MOST_FOUND = 40;
const FIELDS = ["lower", "upper", "count", "cost"];
const KINDS = {
  held: "It is held, since one of its ends is absent.",
  bottleneck: "It is part of the bottleneck.",
  full: "That is its upper bound.",
  least: "That is its lower bound.",
};

const $ = (id) => document.getElementById(id);
const form = $("edge");
const map = new NetworkMap($("map"), choose);
let network = { nodes: [], edges: [] };
let nodes = new Map(), edges = []; // what the answers say of each
let chosen = {};

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Rows that are still there stay the same elements, so an answer does not take the focus away.
function offer(list, choices) {
  const keys = JSON.stringify(choices.map(([choice]) => choice));
  if (list.dataset.keys !== keys) {
    list.dataset.keys = keys;
    list.replaceChildren(...choices.map(([choice]) => {
      const item = element("li", ""), button = item.appendChild(element("button", ""));
      button.append(element("span", ""), element("span", "", "small"));
      button.addEventListener("click", () => {
        map.reveal(choice);
        choose(choice);
      });
      return item;
    }));
  }
  choices.forEach(([, ...texts], row) =>
    texts.forEach((text, column) => (list.children[row].firstChild.children[column].textContent = text)));
}

function edgeChoices(isWanted) {
  return network.edges.flatMap((edge, place) => isWanted(edge, edges[place])
    ? [[{ edge: edge.key }, title(edge), edges[place].advice ?? `${edges[place].flow ?? "?"} in ${terms(edge)}`]] : []);
}

function search() {
  const words = $("search").value.toLowerCase().split(/\s+|->|→/).filter(Boolean);
  const matches = (text) => words.length && words.every((word) => text.toLowerCase().includes(word));
  const found = [
    ...network.nodes.filter((node) => matches(node.id)).map((node) => [{ node: node.id }, node.id, "node"]),
    ...edgeChoices((edge) => matches(title(edge))),
  ];
  const exactness = ([, text]) => {
    const parts = text.toLowerCase().split(" → ");
    return words.filter((word, place) => parts[place] === word).length + words.filter((word) => parts.includes(word)).length;
  };
  offer($("found"), found.sort((one, other) => exactness(other) - exactness(one)).slice(0, MOST_FOUND));
  if (words.length) $("refusal").textContent = found.length ? "" : "No node or edge has that name.";
}

function choose(choice) {
  chosen = choice;
  $("search").value = $("refusal").textContent = "";
  fillForm(true);
  show();
  if (!form.hidden) form.elements.upper.select();
  (form.hidden ? $("node").hidden ? $("map") : $("switch") : form.elements.upper).focus({ preventScroll: true });
}

// What the user is typing stays, unless `afresh`.
function fillForm(afresh) {
  const edge = network.edges.find((each) => each.key === chosen.edge);
  for (const name of edge ? FIELDS : []) {
    const input = form.elements[name];
    if (afresh || input.value === input.defaultValue) input.value = edge[name];
    input.defaultValue = edge[name];
  }
}

function show() {
  const place = network.edges.findIndex((edge) => edge.key === chosen.edge);
  const node = network.nodes.find((each) => each.id === chosen.node);
  form.hidden = place < 0;
  $("node").hidden = !node;
  $("hint").hidden = place >= 0 || Boolean(node);
  if (place >= 0) showEdge(network.edges[place], edges[place]);
  if (node) showNode(node, nodes.get(node.id));
  const bottleneck = edgeChoices((_, state) => state.kind === "bottleneck");
  $("mend").hidden = !bottleneck.length;
  offer($("bottleneck"), bottleneck);
  search();
  map.paint(nodes, edges, chosen);
}

function showEdge(edge, { flow, kind }) {
  $("edge-title").textContent = title(edge);
  $("edge-facts").textContent = flow === null ? "It has no flow yet." : `It carries ${flow}. ${KINDS[kind] ?? ""}`;
  $("undo").hidden = !edge.edited;
  const gauge = $("gauge"), [bar, tick] = gauge.children;
  const along = (value) => `${100 * Math.max(0, Math.min(1, (value - edge.lower) / (edge.upper - edge.lower)))}%`;
  gauge.hidden = flow === null || !edge.upper || +edge.upper <= +edge.lower;
  gauge.className = kind;
  tick.hidden = !edge.count;
  bar.style.width = along(flow);
  tick.style.left = along(edge.count);
}

function showNode(node, { running, pid, absent, cut }) {
  $("node-title").textContent = `Node ${node.id}`;
  $("node-facts").textContent = [
    node.open ? "It is open: it gives or takes any amount." : `Its supply is ${node.supply}.`,
    running ? `Its agent runs${pid ? ` in process ${pid}` : ""}.` : "Its agent is stopped, and its edges are held.",
    running && absent ? "Its neighbours do not hear it." : "",
    cut ? "It is behind the bottleneck." : "",
  ].join(" ");
  $("switch").textContent = running ? "Stop its agent" : "Start its agent";
  offer($("node-edges"), edgeChoices((edge) => edge.from === node.id || edge.to === node.id));
}

function showAnswers(answers) {
  $("answers").replaceChildren(...answers.map((answer) => {
    const item = element("li", "", answer.outcome);
    const time = element("time", new Date(1000 * answer.time).toLocaleTimeString([], { hour12: false }));
    item.append(time, element("b", answer.outcome), answer.took, element("p", answer.cause), element("p", answer.effect, "small"));
    return item;
  }));
}

function showHeader({ outcome, headline, settled, problem }) {
  document.querySelector("header").className = outcome;
  $("outcome").textContent = outcome[0].toUpperCase() + outcome.slice(1);
  $("headline").textContent = headline;
  $("settling").hidden = settled;
  $("problem").hidden = !problem;
  $("problem").textContent = problem ?? "";
}

async function send(path, change) {
  try {
    const headers = { "Content-Type": "application/json" };
    const reply = await fetch(path, { method: "POST", headers, body: JSON.stringify(change) });
    $("refusal").textContent = reply.ok ? "" : await reply.text();
  } catch {
    $("refusal").textContent = "The launcher does not answer.";
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = FIELDS.map((name) => form.elements[name]).filter((input) => input.value !== input.defaultValue);
  send("edge", { key: chosen.edge, values: Object.fromEntries(typed.map((input) => [input.name, input.value])) });
});
$("undo").addEventListener("click", () => {
  form.reset();
  form.elements.upper.focus();
  send("edge", { key: chosen.edge, values: null });
});
$("switch").addEventListener("click", () => send("node", { id: chosen.node, running: !nodes.get(chosen.node).running }));
$("zoom-in").addEventListener("click", () => map.zoom(1.5));
$("zoom-out").addEventListener("click", () => map.zoom(1 / 1.5));
$("zoom-fit").addEventListener("click", () => map.fit());
$("search").addEventListener("input", () => {
  $("refusal").textContent = "";
  search();
});
$("search").addEventListener("keydown", (event) => {
  const first = $("found").querySelector("button");
  if (!first || !["Enter", "ArrowDown"].includes(event.key)) return;
  event.preventDefault(); // or Enter would go on to press what gets the focus
  event.key === "Enter" ? first.click() : first.focus();
});
document.addEventListener("keydown", (event) => {
  const row = event.target.closest(".choices li");
  const next = row && { ArrowDown: row.nextSibling, ArrowUp: row.previousSibling }[event.key];
  if (next) next.firstChild.focus();
  else if (event.key === "/" && event.target !== $("search")) $("search").focus();
  else if (event.key === "Escape") choose({});
  else return;
  event.preventDefault();
});

const events = new EventSource("events");
events.addEventListener("message", (event) => {
  const news = JSON.parse(event.data);
  if (news.network) {
    network = news.network;
    document.title = `${network.name} · wblaunch live`;
    $("origin").textContent = `${network.name} · ${network.size}`;
    map.draw(network);
    fillForm(false);
  }
  nodes = new Map(network.nodes.map((node, place) => [node.id, news.nodes[place]]));
  edges = news.edges;
  showHeader(news);
  showAnswers(news.answers);
  show();
});
events.addEventListener("error", () =>
  showHeader({ outcome: "disconnected", headline: "The launcher does not answer. This is the last that it said.", settled: true }));
