// Follows the launcher's events, and sends it the user's changes. It decides nothing about an answer.

import { NetworkMap, agentOf, flowText, terms, title } from "./map.js";
import { matches } from "./search.js";

const MOST_FOUND = 40;
const RECONNECT_MS = 2000;
const KINDS = {
  held: "It is held, since one of its ends is absent.",
  bottleneck: "It is part of the bottleneck.",
  full: "That is its upper bound.",
  least: "That is its lower bound.",
};

const $ = (id) => document.getElementById(id);
const form = $("edge"), inputs = [...form.querySelectorAll("input")];
const map = new NetworkMap($("map"), choose);
let network = { nodes: [], edges: [], owners: [] };
let nodes = new Map(), edges = new Map(); // what the answers say of each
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

const tailAgent = (edge) => agentOf(network.nodes.find((node) => node.id === edge.from));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
// An owner's agent is that of any of its nodes.
const chosenNode = () => network.nodes.find((node) => node.id === chosen.node || node.owner === chosen.owner);

function edgeChoice(edge) {
  const state = edges.get(edge.key), standing = `${flowText(state) || "no flow"} in ${terms(edge)}`;
  return [{ edge: edge.key }, title(edge), state.waits ? `waits for ${tailAgent(edge)}` : state.advice ?? standing];
}

function choiceOf(item) {
  if (item.key) return edgeChoice(item);
  if (item.colour) return [{ owner: item.id }, item.id, "owner"];
  return [{ node: item.id }, item.id, item.owner ? `node of ${item.owner}` : "node"];
}

function search() {
  const query = $("search").value, found = matches(query, [...network.nodes, ...network.owners, ...network.edges]);
  offer($("found"), found.slice(0, MOST_FOUND).map(choiceOf));
  if (query.trim()) $("refusal").textContent = found.length ? "" : "No node or edge has that name.";
}

function choose(choice) {
  chosen = choice;
  $("search").value = $("refusal").textContent = "";
  form.reset();
  fillForm();
  show();
  const button = nodes.get(chosenNode()?.id)?.running ? $("stop") : $("start");
  if (!form.hidden) form.elements.upper.select();
  (form.hidden ? $("node").hidden ? $("map") : button : form.elements.upper).focus({ preventScroll: true });
}

// A field's default is the text that the launcher has. Any other was typed, and is yet to be applied.
const isTyped = (input) => input.value !== input.defaultValue;

function markTyped() {
  for (const input of inputs) input.classList.toggle("typed", isTyped(input));
}

// What the user is typing stays, and the rest follows the launcher.
function fillForm() {
  const edge = network.edges.find((each) => each.key === chosen.edge);
  for (const input of edge ? inputs : []) {
    const text = edge.form[input.name];
    input.placeholder = edge[input.name] || (input.name === "sigma" ? "default" : "none");
    const isSelected = input === document.activeElement && input.selectionEnd - input.selectionStart === input.value.length;
    if (!isTyped(input) && input.value !== text) {
      input.value = text;
      if (isSelected) input.select(); // so that typing still replaces it
    }
    input.defaultValue = text;
  }
  markTyped();
}

async function apply() {
  const key = chosen.edge, values = Object.fromEntries(inputs.filter(isTyped).map((input) => [input.name, input.value]));
  if (!(await send("edge", { key, values })) || chosen.edge !== key) return;
  for (const [name, text] of Object.entries(values)) form.elements[name].defaultValue = text;
  markTyped();
}

function show() {
  const edge = network.edges.find((each) => each.key === chosen.edge);
  const node = chosenNode();
  if (!node && chosen.owner !== undefined) chosen = {}; // it has left, and the others must not stay pale
  form.hidden = !edge;
  $("node").hidden = !node;
  $("hint").hidden = Boolean(edge || node);
  if (edge) showEdge(edge, edges.get(edge.key));
  if (node) showNode(node, nodes.get(node.id));
  const bottleneck = network.edges.filter((each) => edges.get(each.key).kind === "bottleneck");
  $("mend").hidden = !bottleneck.length;
  offer($("bottleneck"), bottleneck.map(edgeChoice));
  markOwners();
  search();
  map.paint(nodes, edges, chosen);
}

function showEdge(edge, { flow, kind, undetermined, waits }) {
  $("edge-title").textContent = title(edge);
  $("edge-facts").textContent = [
    flow === null ? "It has no flow yet." : `It carries ${flow}. ${KINDS[kind] ?? ""}`,
    undetermined ? "Its flow is undetermined: others would fit the counts just as well." : "",
    !edge.count && edge.form.sigma ? "Its sigma is kept for when it has a count." : "",
  ].join(" ");
  $("waits").textContent = waits ? `The change waits for ${tailAgent(edge)}, which owns this edge and is absent.` : "";
  $("undo").hidden = !edge.edited;
  const gauge = $("gauge"), [bar, tick] = gauge.children;
  const along = (value) => `${100 * Math.max(0, Math.min(1, (value - edge.lower) / (edge.upper - edge.lower)))}%`;
  gauge.hidden = flow === null || !edge.upper || +edge.upper <= +edge.lower;
  gauge.className = `${kind}${undetermined ? " undetermined" : ""}`;
  tick.hidden = !edge.count;
  bar.style.width = along(flow);
  tick.style.left = along(edge.count);
}

function showNode(node, { running, pid, absent, cut, waits }) {
  const owner = network.owners.find((each) => each.id === node.owner), isOwner = chosen.owner !== undefined;
  const whom = owner && !isOwner ? "owner" : "agent";
  $("node-title").textContent = isOwner ? `Owner ${owner.id}` : `Node ${node.id}`;
  $("stop").textContent = `Stop its ${whom}`;
  $("start").textContent = `Start its ${whom}`;
  $("node-facts").textContent = [
    isOwner ? `It has ${counted(owner.nodes, "node")} and ${counted(owner.borders, "border")}.`
      : node.open ? "It is open: it gives or takes any amount." : `Its supply is ${node.supply}.`,
    whom === "owner" ? `It belongs to ${owner.id}${owner.nodes > 1 ? `, whose ${counted(owner.nodes, "node")} stop and start together` : ""}.` : "",
    running ? `Its ${whom} runs${pid ? ` in process ${pid}` : ""}.` : `Its ${whom} is stopped, and its edges are held.`,
    running && absent ? "It does not answer, so its edges are held." : "",
    waits ? "A change waits for its return." : "",
    cut && !isOwner ? "It is behind the bottleneck." : "",
  ].join(" ");
  $("stop").setAttribute("aria-disabled", !running); // not `disabled`, which would take the focus away
  $("start").setAttribute("aria-disabled", running);
  const own = new Set(network.nodes.filter((each) => each.owner === chosen.owner).map((each) => each.id));
  const isListed = ({ from, to }) => (isOwner ? own.has(from) !== own.has(to) : from === node.id || to === node.id);
  offer($("node-edges"), network.edges.filter(isListed).map(edgeChoice));
}

function drawOwners() {
  $("owners").hidden = !network.owners.length;
  $("whom").textContent = network.owners.length ? "its owner" : "its agent";
  $("owners").replaceChildren(...network.owners.map(({ id, colour }) => {
    const item = element("li", ""), button = item.appendChild(element("button", id));
    button.style.setProperty("--owner", colour);
    button.addEventListener("click", () => choose(chosen.owner === id ? {} : { owner: id }));
    return item;
  }));
}

function markOwners() {
  const absent = new Set(network.nodes.filter((node) => nodes.get(node.id).absent).map((node) => node.owner));
  network.owners.forEach(({ id, nodes: count }, place) => {
    const button = $("owners").children[place].firstChild;
    button.classList.toggle("absent", absent.has(id));
    button.title = `${id}: ${counted(count, "node")}${absent.has(id) ? ", absent" : ""}`;
    button.setAttribute("aria-pressed", chosen.owner === id);
  });
}

const tone = ({ outcome, complete }) => (outcome === "balanced" && !complete ? "incomplete" : outcome);

function showAnswers(answers) {
  $("answers").replaceChildren(...answers.map((answer) => {
    const item = element("li", "", tone(answer));
    const time = element("time", new Date(1000 * answer.time).toLocaleTimeString([], { hour12: false }));
    item.append(time, element("b", answer.title), answer.took, element("p", answer.cause), element("p", answer.effect, "small"));
    return item;
  }));
}

function showHeader(news) {
  document.querySelector("header").className = tone(news);
  $("outcome").textContent = news.title;
  $("headline").textContent = news.headline;
  $("settling").hidden = news.settled;
  $("problem").hidden = !news.problem;
  $("problem").textContent = news.problem ?? "";
}

// Returns whether the launcher has taken the change.
async function send(path, change) {
  try {
    const headers = { "Content-Type": "application/json" };
    const reply = await fetch(path, { method: "POST", headers, body: JSON.stringify(change) });
    $("refusal").textContent = reply.ok ? "" : await reply.text();
    return reply.ok;
  } catch {
    $("refusal").textContent = "The launcher does not answer.";
    return false;
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  apply();
});
form.addEventListener("input", markTyped);
$("undo").addEventListener("click", () => {
  form.reset();
  markTyped();
  form.elements.upper.focus();
  send("edge", { key: chosen.edge, values: null });
});
$("stop").addEventListener("click", () => send("node", { id: chosenNode().id, running: false }));
$("start").addEventListener("click", () => send("node", { id: chosenNode().id, running: true }));
// A choice rearranges the panel, so the rest of a double click, or of a held Enter, would press another button.
for (const type of ["click", "keydown"]) {
  document.querySelector("aside").addEventListener(type, (event) => {
    if (event.detail > 1 || (event.repeat && event.key === "Enter")) {
      event.preventDefault();
      event.stopPropagation();
    }
  }, { capture: true });
}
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

function hear(news) {
  if (news.network) {
    network = news.network;
    document.title = `${network.name} · wblaunch live`;
    $("origin").textContent = `${network.name} · ${network.size}`;
    drawOwners();
    map.draw(network);
    fillForm();
  }
  nodes = new Map(network.nodes.map((node, place) => [node.id, news.nodes[place]]));
  edges = new Map(network.edges.map((edge, place) => [edge.key, news.edges[place]]));
  showHeader(news);
  showAnswers(news.answers);
  show();
}

function listen() {
  const socket = new WebSocket(new URL("events", location.href).href.replace("http", "ws"));
  socket.addEventListener("message", (event) => hear(JSON.parse(event.data)));
  socket.addEventListener("close", () => {
    const headline = "The launcher does not answer. This is the last that it said.";
    showHeader({ outcome: "disconnected", title: "Disconnected", headline, settled: true });
    setTimeout(listen, RECONNECT_MS);
  });
}

listen();
