// Draws each figure against time anew from its data-chart, at the width of the page. Plots that span the same time
// zoom together and share a pointer. Names are users' text, so they only ever become text nodes.
"use strict";
(() => {
  const HEIGHT = 190, TOP = 12, BOTTOM = 22, RIGHT = 14, LETTER = 6.6, LEAST_DRAG = 6, MOST_EVENT_LINES = 30;
  const timelines = new Map();

  function add(parent, tag, attributes = {}, text = "") {
    const isSvg = tag === "svg" || parent instanceof SVGElement;
    const element = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  function numeral(value, digits = 5) {
    if (value === null || Number.isNaN(value)) return "–";
    const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
    return String(size >= 1e6 || (size && size < 1e-4) ? rounded.toExponential() : rounded).replace("-", "−");
  }

  function ticks(low, high, most) {
    const least = (high - low) / most, power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least), first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
  }

  function firstFrom(times, time) {
    let low = 0, high = times.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (times[middle] < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  function nearest(times, time) {
    const k = Math.min(firstFrom(times, time), times.length - 1);
    return k > 0 && time - times[k - 1] < times[k] - time ? times[k - 1] : times[k];
  }

  // A sample's own value, or else that of the drawn line, marked as such.
  function reading({ t, y }, time) {
    let k = firstFrom(t, time);
    while (t[k + 1] === time) k++;
    if (t[k] === time) return numeral(y[k]);
    if (k === 0 || k === t.length || y[k] === null || y[k - 1] === null) return "–";
    return "≈" + numeral(y[k - 1] + ((y[k] - y[k - 1]) * (time - t[k - 1])) / (t[k] - t[k - 1]), 3);
  }

  // The points in view and one more on each side, as lists of times and of values.
  function inView(shape, [start, stop]) {
    if (shape.kind === "band") return shape.outlines;
    if (shape.kind === "level") return [[[start, stop], [shape.y[0], shape.y[0]]]];
    if (shape.kind === "events") return [];
    const first = Math.max(firstFrom(shape.t, start) - 1, 0), end = firstFrom(shape.t, stop) + 1;
    return [[shape.t.slice(first, end), shape.y.slice(first, end)]];
  }

  function valueRange(shapes, view) {
    let low = Infinity, high = -Infinity;
    for (const shape of shapes) {
      for (const [t, y] of inView(shape, view)) {
        y.forEach((value, k) => {
          if (value === null || (shape.kind === "band" && (t[k] < view[0] || t[k] > view[1]))) return;
          [low, high] = [Math.min(low, value), Math.max(high, value)];
        });
      }
    }
    if (low > high) return [-1, 1];
    const margin = (high - low) * 0.05 || Math.abs(high) * 0.05 || 1;
    return [low - margin, high + margin];
  }

  class Timeline {
    constructor(span) {
      Object.assign(this, { span, view: span, panels: [], tools: [] });
    }

    addTools(parent) {
      const tools = add(parent, "div", { class: "tools" });
      add(tools, "span", {}, "Drag across a plot to zoom. Press a name to hide it.");
      const reset = add(tools, "button", { type: "button", disabled: "" }, "Show all the time");
      reset.onclick = () => this.zoom(this.span);
      this.tools.push(reset);
    }

    zoom(view) {
      if (view[1] - view[0] < 1e-9 * Math.abs(view[1])) return;
      this.view = view;
      for (const reset of this.tools) reset.disabled = view === this.span;
      this.draw();
    }

    // All plots get the margin that the longest number needs, so that their times line up.
    draw() {
      this.left = 12 + LETTER * Math.max(5, ...this.panels.flatMap((panel) => panel.scale().map((n) => n.length)));
      for (const panel of this.panels) panel.draw();
    }

    point(time, dragFrom) {
      for (const panel of this.panels) panel.point(time, dragFrom);
    }
  }

  class Panel {
    constructor(parent, { title, unit, shapes }, timeline) {
      Object.assign(this, { shapes, timeline });
      const box = add(parent, "div"), heading = add(box, "h3", {}, title);
      add(heading, "span", {}, unit);
      this.clock = add(heading, "span");
      this.svg = add(box, "svg", { role: "img", "aria-label": `${title} against time` });
      const keys = add(box, "div", { class: "keys" });
      for (const [name, named] of Map.groupBy(shapes, (shape) => shape.name)) if (name) this.addKey(keys, named);
      this.listen();
      timeline.panels.push(this);
    }

    addKey(keys, shapes) {
      const { name, kind, colour, dash, mark } = shapes[0];
      const button = add(keys, "button", { type: "button", "aria-pressed": true }), sample = add(button, "svg");
      const stroke = { stroke: colour, "stroke-width": kind === "band" ? 10 : 2, "stroke-dasharray": dash };
      if (mark) add(sample, "text", { x: 5, y: 9, fill: colour }, mark);
      else add(sample, "path", { d: "M0 5H18", ...stroke });
      add(button, "span", {}, name);
      for (const shape of shapes) if (shape.kind === "line") shape.output = add(button, "output");
      button.onclick = () => {
        for (const shape of shapes) shape.hidden = !shape.hidden;
        button.setAttribute("aria-pressed", !shapes[0].hidden);
        this.timeline.draw();
      };
    }

    listen() {
      const { svg, timeline } = this;
      let from = null;
      const timeAt = (event) => {
        const [start, stop] = timeline.view, x = event.clientX - svg.getBoundingClientRect().left;
        return start + (stop - start) * Math.min(Math.max((x - timeline.left) / this.width, 0), 1);
      };
      svg.onpointermove = (event) => {
        const line = this.shown.find((shape) => shape.kind === "line");
        timeline.point(line && from === null ? nearest(line.t, timeAt(event)) : timeAt(event), from);
      };
      svg.onpointerdown = (event) => {
        svg.onpointermove(event);
        from = timeAt(event);
        svg.setPointerCapture(event.pointerId);
      };
      svg.onpointerup = (event) => {
        const view = [from ?? timeAt(event), timeAt(event)].sort((a, b) => a - b);
        from = null;
        if (this.x(view[1]) - this.x(view[0]) > LEAST_DRAG) timeline.zoom(view);
        svg.onpointermove(event);
      };
      svg.onpointercancel = () => timeline.point((from = null), null);
      svg.onpointerleave = (event) => event.pointerType === "mouse" && timeline.point(null, null);
      svg.ondblclick = () => timeline.zoom(timeline.span);
    }

    get shown() {
      return this.shapes.filter((shape) => !shape.hidden);
    }

    x(time) {
      const [start, stop] = this.timeline.view;
      return this.timeline.left + (this.width * (time - start)) / (stop - start);
    }

    y(value) {
      return TOP + ((HEIGHT - TOP - BOTTOM) * (this.range[1] - value)) / (this.range[1] - this.range[0]);
    }

    scale() {
      this.range = valueRange(this.shown, this.timeline.view);
      this.levels = ticks(...this.range, 6);
      return this.levels.map((value) => numeral(value, 10));
    }

    draw() {
      const { svg, timeline: { left, view } } = this, width = svg.getBoundingClientRect().width;
      this.width = Math.max(width - left - RIGHT, 1);
      svg.replaceChildren();
      const rule = (d) => add(svg, "path", { d, stroke: "#edf0f3" });
      const label = (x, y, anchor, text) => add(svg, "text", { x, y, "text-anchor": anchor, fill: "#5b6875" }, text);
      for (const value of this.levels) {
        rule(`M${left} ${this.y(value)}h${this.width}`);
        label(left - 6, this.y(value) + 4, "end", numeral(value, 10));
      }
      for (const time of ticks(...view, Math.max(this.width / 70, 2))) {
        const text = `${numeral(time, 10)} s`;
        rule(`M${this.x(time)} ${TOP}V${HEIGHT - BOTTOM}`);
        label(Math.min(this.x(time), width - (LETTER * text.length) / 2), HEIGHT - 6, "middle", text);
      }
      const frame = { x: left, y: 0, width: this.width, height: HEIGHT - BOTTOM };
      const clipped = add(svg, "svg", { ...frame, viewBox: Object.values(frame).join(" ") });
      for (const shape of this.shown) this.drawShape(clipped, shape);
      this.pointer = add(clipped, "rect", { y: TOP, height: HEIGHT, width: 0, fill: "#1668a8" });
    }

    drawShape(parent, shape) {
      const { kind, colour, dash } = shape, { view } = this.timeline;
      const events = (shape.at ?? []).filter((time) => view[0] <= time && time <= view[1]);
      for (const x of events.map((time) => this.x(time))) {
        const line = { d: `M${x} ${TOP}V${HEIGHT}`, stroke: colour, "stroke-width": 0.7, "stroke-dasharray": "2 3" };
        if (events.length <= MOST_EVENT_LINES) add(parent, "path", line);
        add(parent, "text", { x, y: TOP - 2, fill: colour, "text-anchor": "middle", "font-size": 9 }, shape.mark);
      }
      for (const [t, y] of inView(shape, view)) {
        const step = (value, k) => {
          if (value === null) return "";
          const place = `${this.x(t[k]).toFixed(1)} ${this.y(value).toFixed(1)}`;
          return k && y[k - 1] !== null ? `L${place}` : `M${place}h0`;
        };
        const stroke = { fill: "none", stroke: colour, "stroke-width": 1.5, "stroke-dasharray": dash };
        const paint = kind === "band" ? { fill: colour, stroke: colour } : stroke;
        add(parent, "path", { class: kind, d: y.map(step).join(""), "stroke-linecap": "round", ...paint });
      }
    }

    point(time, dragFrom) {
      const isShown = time !== null, ends = [this.x(time), this.x(dragFrom ?? time)];
      this.pointer.setAttribute("x", Math.min(...ends));
      this.pointer.setAttribute("width", isShown ? Math.abs(ends[1] - ends[0]) || 1 : 0);
      this.pointer.setAttribute("opacity", dragFrom === null ? 0.7 : 0.15);
      this.clock.textContent = isShown ? `at ${numeral(time, 8)} s` : "";
      for (const shape of this.shapes) if (shape.output) shape.output.value = isShown ? reading(shape, time) : "";
    }
  }

  if (!Map.groupBy) return; // an old browser keeps the pictures
  for (const figure of document.querySelectorAll("figure[data-chart]")) {
    const { span, times, panels } = JSON.parse(figure.dataset.chart), picture = figure.querySelector(".picture");
    if (!timelines.has(String(span))) timelines.set(String(span), new Timeline(span));
    const timeline = timelines.get(String(span)), chart = add(figure, "div", { class: "chart" });
    timeline.addTools(chart);
    for (const panel of panels) {
      for (const shape of panel.shapes) shape.t = times[shape.t];
      new Panel(chart, panel, timeline);
    }
    picture.replaceWith(chart);
    let width = 0;
    new ResizeObserver(() => width !== (width = chart.clientWidth) && timeline.draw()).observe(chart);
  }
})();
