//! The answer to `pincer/plot`.

use pincer_ir::number::IntSet;

use super::extensions::{Constraint, Line, Outline, Plot, PlotParams, Rectangle};
use super::revision::View;

pub fn plot(view: &View, params: &PlotParams) -> Option<Plot> {
    let source = view.snapshot.source();
    let plot = view.analysis.plot(source.offset(params.position), params.x.as_deref(), params.y.as_deref())?;
    let axes = plot.axes.as_ref();
    let rectangle = |x: &IntSet, y: &IntSet| Rectangle { x: x.into(), y: y.into() };
    let constraints = plot.half_planes.iter().map(|plane| Constraint {
        a: plane.x.to_string(),
        b: plane.y.to_string(),
        op: "<=",
        c: plane.bound.to_string(),
    });
    Some(Plot {
        version: view.snapshot.version,
        label: plot.label,
        range: source.range(plot.span),
        reachable: plot.reachable,
        variables: plot.variables.iter().map(ToString::to_string).collect(),
        x: axes.map(|[(name, _), _]| name.to_string()),
        y: axes.map(|[_, (name, _)]| name.to_string()),
        over: axes.map(|[(_, x), (_, y)]| Outline {
            bounds: rectangle(x, y),
            constraints: constraints.collect(),
            relations: plot.relations,
        }),
        boxes: plot.boxes.iter().map(|[x, y]| rectangle(x, y)).collect(),
        line: view.analysis.plot_line(source.offset(params.position)).map(|only| Line {
            name: only.name.to_string(),
            over: (&only.set).into(),
            occurs: only.occurs.iter().map(Into::into).collect(),
        }),
    })
}
