// Days as checkboxes. Tab stops at one of them, and the arrow keys reach the others.

const IN_A_ROW = 14;
const STEPS = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -IN_A_ROW, ArrowDown: IN_A_ROW };

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function build(parent, { days, plan, onward }, send) {
  const group = add(parent, "div", { className: "days", role: "group" });
  group.ariaLabel = "Days on which doses are taken";
  for (let column = 0; column < IN_A_ROW; column++) {
    add(group, "span", { className: "weekday", ariaHidden: "true" });
  }
  const boxes = days.map((_, day) => {
    const label = add(group, "label");
    const checked = !plan.missed.includes(day);
    const box = add(label, "input", { type: "checkbox", checked, tabIndex: day ? -1 : 0 });
    add(label, "span", { ariaHidden: "true" });
    return box;
  });
  const foot = add(parent, "div", { className: "foot" });
  add(foot, "span", { className: "hint" });
  const then = add(foot, "select", { ariaLabel: "After these four weeks", hidden: !onward });
  then.append(new Option("Then every dose"), new Option("Then repeat", "", false, plan.repeats));

  group.onkeydown = (event) => {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    boxes[boxes.indexOf(event.target) + STEPS[event.key]]?.focus();
  };
  group.addEventListener("focusin", ({ target }) => {
    for (const box of boxes) box.tabIndex = box === target ? 0 : -1;
  });
  group.onchange = then.onchange = () =>
    send({
      missed: boxes.flatMap((box, day) => (box.checked ? [] : [day])),
      repeats: then.selectedIndex === 1,
    });
}

export default function ({ data, parentElement, setStateValue }) {
  // The ticks are set only once, so that a late answer from the server cannot undo a newer flip.
  if (!parentElement.querySelector(".days")) {
    build(parentElement, data, (plan) => setStateValue("plan", plan));
  }
  const all = (selector) => parentElement.querySelectorAll(selector);
  all(".hint")[0].textContent = data.hint;
  all(".weekday").forEach((heading, day) => (heading.textContent = data.days[day].weekday));
  all(".days label").forEach((label, day) => {
    label.title = label.firstChild.ariaLabel = data.days[day].name;
    label.lastChild.textContent = data.days[day].number;
  });
}
