// The layout of a report. report.py gives its content.
#let report = json(bytes(sys.inputs.report))
#let grey = luma(90)
#let rule = 0.4pt + luma(170)
#let small = text.with(size: 8pt)
#let tones = (refer: rgb("#c43c00"), inconclusive: rgb("#9a6b00"), no_sign: rgb("#0072b2"))

#set document(title: report.title)
#set text(font: json(bytes(sys.inputs.fonts)), fallback: false, size: 9.5pt)
#set par(leading: 0.48em, spacing: 0.6em)
#set block(spacing: 7pt)
#set page(
  paper: "a4",
  margin: (x: 15mm, top: 13mm, bottom: 19mm),
  footer-descent: 15%,
  footer: context small(grid(
    columns: (1fr, auto),
    column-gutter: 12pt,
    report.footer.join(linebreak()), [Page #counter(page).display("1 of 1", both: true)],
  )),
  foreground: if report.is_simulated {
    rotate(-50deg, text(88pt, weight: "bold", fill: luma(0).transparentize(87%))[SIMULATED])
  },
)
#show heading: set text(10pt)
#show heading: set block(above: 9pt, below: 5pt)

#let lines(texts) = texts.map(par).join()
#let shape(outcome, size) = box(baseline: 12%, {
  let fill = tones.at(outcome)
  if outcome == "refer" { polygon(fill: fill, (size / 2, 0pt), (size, size), (0pt, size)) }
  if outcome == "no_sign" { circle(fill: fill, radius: size / 2) }
  if outcome == "inconclusive" {
    polygon(fill: fill, (size / 2, 0pt), (size, size / 2), (size / 2, size), (0pt, size / 2))
  }
})
#let ruled(columns, header, cells) = table(
  columns: columns,
  stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { rule }),
  inset: (left: 0pt, right: 6pt, y: 3.2pt),
  table.header(..header.map(strong)),
  ..cells.flatten(),
)
#let listing((title, header, shares, rows)) = if rows != () {
  heading(title)
  small(ruled(shares.map(share => share * 1fr), header, rows))
}
#let titled(entries, gap) = grid(
  columns: (22mm, 1fr),
  row-gutter: gap,
  ..entries.map(((title, texts)) => (strong(title), lines(texts))).flatten(),
)

// Whatever follows, the first page is the one that is signed.
#place(bottom, float: true, clearance: 8pt, {
  strong(report.limits)
  v(16pt)
  grid(
    columns: (3fr, 3fr, 2fr),
    column-gutter: 12pt,
    stroke: (top: 0.5pt),
    inset: (top: 3pt),
    ..([Name], [Signature], [Date and time]).map(small),
  )
})

#grid(
  columns: (1fr, 75mm),
  column-gutter: 8pt,
  [#text(15pt, strong(report.title)) #v(2pt) #titled(report.particulars, 5pt)],
  rect(width: 100%, height: 28mm, stroke: (paint: grey, thickness: 0.5pt, dash: "dashed"), small(
    fill: grey,
  )[Patient label]),
)

#let outcome = report.result.outcome
#block(width: 100%, inset: 7pt, stroke: 1.2pt + tones.at(outcome, default: grey), {
  text(18pt, [#if outcome in tones [#shape(outcome, 13pt) ]#strong(report.result.headline)])
  text(10.5pt, lines(report.result.reasons))
  lines(report.result.standing)
})
#for alert in report.alerts { par(strong(alert)) }

#if report.tests != () {
  ruled((7.7fr, 5.2fr, 10.6fr), ([Test], [Result], [Found (cut-off)]), report.tests.map(test => (
    [#strong(test.name) \ #small(test.given)],
    [#shape(test.outcome, 7pt) #test.headline],
    {
      for (found, cut-off) in test.main { box[#strong(found)#if cut-off != "" [ (#cut-off)].] + [ ] }
      small(test.others.map(box).join[ ])
    },
  )))
}

#titled(report.entries, 6pt)
#listing(report.changes)
#small(titled(report.notes, 5pt))

#if report.strips != () {
  heading[Traces #h(4pt) #small(weight: "regular", report.legend)]
}
#for strip in report.strips {
  block(breakable: false, width: 100%, spacing: 4pt, {
    set text(7.5pt)
    set block(spacing: 2pt)
    block(strip.title)
    block(width: 100%, height: 36pt, {
      image(bytes(strip.svg), format: "svg", width: 100%, height: 28pt, fit: "stretch")
      for (at, name) in strip.steps { place(top, dx: at * 100% + 2pt, dy: 1pt, strong(name)) }
      for (at, name) in strip.ticks {
        place(bottom, dx: at * 100% - 20pt, box(width: 40pt, align(center, text(fill: grey, name))))
      }
    })
  })
}

#listing(report.boluses)
