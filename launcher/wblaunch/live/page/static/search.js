// Finds nodes, owners and edges by what the user has typed, the best match first.

import { title } from "./map.js";

const wordsOf = (text) => text.normalize().split(/\s+|->|→/).filter(Boolean);
const tidy = (text) => wordsOf(text).join(" ");
const folded = (text) => tidy(text).toLowerCase();

// A node or an owner goes by its id. An edge goes by its name, by its two ends, and by all three.
const namesOf = (item) => (item.key ? [item.name ?? "", `${item.from} ${item.to}`, title(item)] : [item.id]);

export function matches(query, items) {
  const exact = tidy(query), loose = folded(query), words = wordsOf(loose);
  const scored = items.flatMap((item) => {
    const names = namesOf(item), text = folded(names.at(-1));
    if (!words.length || !words.every((word) => text.includes(word))) return [];
    const parts = names.flatMap((name) => wordsOf(folded(name)));
    const score = [ // each counts only where those before it are equal
      names.some((name) => tidy(name) === exact),
      names.some((name) => folded(name) === loose),
      words.filter((word) => parts.includes(word)).length,
      names.some((name) => folded(name).startsWith(loose)),
    ];
    return [{ item, score }];
  });
  const better = (one, other) => other.score.map((each, place) => each - one.score[place]).find(Boolean) ?? 0;
  return scored.sort(better).map(({ item }) => item);
}
