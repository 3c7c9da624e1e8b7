#include "propagator/scheme.h"

#include <algorithm>
#include <bit>

#include "graph/substitute.h"
#include "integrator/dop853.h"
#include "integrator/runge_kutta.h"
#include "integrator/taylor.h"
#include "integrator/walls.h"
#include "integrator/yoshida.h"
#include "propagator/propagator.h"

namespace lyap {
namespace {

constexpr std::size_t kGuidingSteps = 3;
/// A fixed step cannot be tried again, so it ends the run only once the frame's error is gross.
constexpr double kLargestGuidedError = 1e-3;

bool is_guided(const Recipe& recipe) {
  return recipe.integrator == Integrator::symplectic && recipe.method != Method::standard;
}

Layout layout_for(const Recipe& recipe, const Formulation::Shape& shape) {
  const std::size_t positions = std::max(recipe.frame.columns + 1, shape.least_positions);
  const std::size_t packed_width = positions <= 8 ? std::bit_ceil(positions) : (positions + 7) / 8 * 8;
  return {.is_packed = recipe.lanes == 0,
          .columns = recipe.frame.columns,
          .positions = positions,
          .width = recipe.lanes == 0 ? packed_width : recipe.lanes};
}

std::unique_ptr<Formulation> formulation_for(const System& system, const Recipe& recipe) {
  if (recipe.method == Method::differential) return differential_method(recipe.frame, recipe.beta);
  if (recipe.method == Method::angles) return angle_method(recipe.frame, recipe.angle_form);
  return standard_method(recipe.frame, system.is_map);
}

std::vector<Expr> flatten(const Variables& variables) {
  std::vector<Expr> values;
  for (const Row& row : variables.rows) values.insert(values.end(), row.packets.begin(), row.packets.end());
  values.insert(values.end(), variables.scalars.begin(), variables.scalars.end());
  return values;
}

Row row_at(Graph& graph, const Layout& layout, std::size_t first_slot) {
  Row row;
  for (std::size_t p = 0; p < layout.packets(); ++p) row.packets.push_back(graph.variable(first_slot + p));
  return row;
}

/// Writes one kernel of a scheme.
class Writer {
 public:
  Writer(const System& system, const Recipe& recipe, const MethodEquations& equations, const Scheme& scheme,
         const Limits& limits)
      : system_(system),
        recipe_(recipe),
        equations_(equations),
        scheme_(scheme),
        graph_(2 * limits.graph_nodes),
        algebra_(graph_, scheme.layout),
        variables_(equations.variables(graph_)) {}

  Program step(Slot first_free) {
    const Variables before = variables_;
    const Expr time_low = control(Control::time_low);
    const Expr remaining =
        (control(Control::until) - graph_.time()) + (control(Control::until_low) - time_low);
    scheme_.formulation->before_step(algebra_, variables_);
    const Step step = system_.is_map ? iterate() : integrate(remaining);
    assign(step.values);

    Expr size = graph_.constant(0);
    for (std::size_t i = 0; i < system_.dimension; ++i) {
      size = size + call(Op::abs, variables_.rows[i].packets[0]);
      store(scheme_.first_previous + i, before.rows[i].packets[0]);
    }
    if (scheme_.layout.is_packed) size = algebra_.entry({{size}}, 0);
    if (!system_.is_map) renew_scales(size);
    Expr attention = scheme_.formulation->after_step(algebra_, before, variables_, step.taken, step.proposal);
    if (scheme_.round == 1) attention = attention + scheme_.formulation->renormalise(algebra_, variables_);

    // Kahan's compensated sum.
    const Expr span = system_.is_map ? step.taken : step.taken + time_low;
    const Expr time = graph_.time() + span;
    store(Control::time, time);
    if (!system_.is_map) store(Control::time_low, span - (time - graph_.time()));
    store(Control::previous_time, graph_.time());
    store(Control::proposal, step.proposal);
    store(Control::steps, control(Control::steps) + call(Op::positive, step.taken));

    const Expr has_arrived = call(Op::nonnegative, step.taken - remaining);
    const Expr is_sound = select(call(Op::positive, kLargestState - size),
                                 call(Op::positive, step.proposal - kSmallestStep), graph_.constant(0));
    store(Control::has_arrived, has_arrived);
    store(Control::is_sound, is_sound);
    return finish((has_arrived - is_sound + 1.0) + attention, first_free);
  }

  Program renormalise(Slot first_free) {
    return finish(control(Control::attention) + scheme_.formulation->renormalise(algebra_, variables_),
                  first_free);
  }

 private:
  Expr control(Control which) { return graph_.variable(scheme_.slot(which)); }
  void store(std::size_t slot, Expr value) { stores_.emplace_back(slot, value.id); }
  void store(Control which, Expr value) { store(scheme_.slot(which), value); }

  [[nodiscard]] std::vector<Expr> state() const {
    return algebra_.column(std::span(variables_.rows).first(system_.dimension), 0);
  }

  void assign(const std::vector<Expr>& values) {
    auto value = values.begin();
    for (Row& row : variables_.rows) {
      for (Expr& packet : row.packets) packet = *value++;
    }
    for (Expr& scalar : variables_.scalars) scalar = *value++;
  }

  Step iterate() {
    std::vector<Expr> values = flatten(variables_);
    const std::vector<Expr> images =
        Substitution(equations_.ode.graph, equations_.ode.rates).apply(values, graph_.time());
    std::copy_n(images.begin(), equations_.integrated_rows * scheme_.layout.packets(), values.begin());
    if (scheme_.knows_volume) {
      const Expr factor = call(Op::abs, images.back());
      const Expr product = control(Control::volume) * factor;
      store(Control::volume, call(Op::mantissa, product));
      store(Control::volume_exponent, control(Control::volume_exponent) + call(Op::exponent, product));
      store(Control::least_volume, call(Op::min, factor, control(Control::least_volume)));
    }
    return {.values = values, .taken = graph_.constant(1), .proposal = graph_.constant(1)};
  }

  Step integrate(Expr remaining) {
    StepRequest request{.values = flatten(variables_),
                        .time = graph_.time(),
                        .proposal = control(Control::proposal),
                        .remaining = remaining,
                        .weight = [this](std::size_t i, std::optional<Expr> next) { return weight(i, next); },
                        .total = [this](Expr value) { return algebra_.total(value); }};
    request.values.push_back(control(Control::volume));
    const bool has_walls = may_hide_walls(system_.graph, system_.rates);
    Step step;
    if (recipe_.integrator == Integrator::taylor) {
      step = taylor_step(equations_.ode, request, recipe_.order, has_walls);
    } else if (recipe_.integrator == Integrator::runge_kutta) {
      if (has_walls) {
        request.proposal =
            step_clear_of_walls({system_.graph, system_.rates}, state(), request.time, request.proposal);
      }
      step = runge_kutta_step(equations_.ode, request);
    } else {
      step = is_guided(recipe_) ? guided_step(request) : split_step(request);
    }
    store(Control::volume, step.values.back());
    return step;
  }

  Step split_step(const StepRequest& request) const {
    std::vector<bool> is_momentum(request.values.size());
    const std::size_t packets = scheme_.layout.packets();
    for (std::size_t i = 0; i < system_.dimension * packets; ++i)
      is_momentum[i] = recipe_.is_momentum[i / packets];
    return yoshida_step(equations_.ode, request, is_momentum);
  }

  /// The frame equations of the continuous methods cannot be split. They take one Runge–Kutta step, which is
  /// of higher order, across several steps of the symplectic orbit.
  Step guided_step(StepRequest request) {
    const Expr proposal = request.proposal;
    request.proposal = kGuidingSteps * proposal;
    request.weight = [this](std::size_t variable, std::optional<Expr>) {
      const std::size_t packets = scheme_.layout.packets();
      if (variable >= equations_.integrated_rows * packets) return graph_.constant(0);
      const double strictness = 1 / std::max(kLargestGuidedError, 1e3 * recipe_.tolerance);
      const bool has_state = variable < system_.dimension * packets;
      return algebra_
          .constant([&](std::size_t position) { return has_state && position == 0 ? 0 : strictness; })
          .packets[variable % packets];
    };
    Step step = runge_kutta_step(equations_.ode, request);
    const Expr shortfall = call(Op::min, request.proposal, request.remaining) - step.taken;
    step.proposal = select(call(Op::positive, shortfall), graph_.constant(0), proposal);

    request.values = state();
    request.proposal = request.remaining = step.taken * (1.0 / kGuidingSteps);
    for (std::size_t s = 0; s < kGuidingSteps; ++s) {
      request.values = yoshida_step({system_.graph, system_.rates}, request, recipe_.is_momentum).values;
      request.time = request.time + request.proposal;
    }
    for (std::size_t i = 0; i < system_.dimension; ++i) {
      Expr& packet = step.values[i * scheme_.layout.packets()];
      packet = select(algebra_.unit(0).packets[0], request.values[i], packet);
    }
    return step;
  }

  /// 1 where errors are relative to the entries, and 0 where they are absolute.
  [[nodiscard]] Expr follows(std::size_t packet) const {
    return (equations_.shape.has_relative_errors ? algebra_.spread(1) : algebra_.unit(0)).packets[packet];
  }

  /// A Taylor step's estimate lacks the wide margin of Runge–Kutta's. That shows where errors are magnified:
  /// most in the state, and then in a frame that growth rates are integrated from.
  [[nodiscard]] double margin(std::size_t position) const {
    if (recipe_.integrator != Integrator::taylor) return 1;
    if (position == 0) return 30;
    return recipe_.method == Method::standard ? 1 : 4;
  }

  Expr weight(std::size_t variable, std::optional<Expr> next) {
    const std::size_t packets = scheme_.layout.packets();
    const std::size_t row = variable / packets;
    if (row >= equations_.integrated_rows) return graph_.constant(0);
    const Expr strictness =
        algebra_.constant([&](std::size_t position) { return margin(position) / recipe_.tolerance; })
            .packets[variable % packets];
    if (row >= system_.dimension || follows(variable % packets).is(0)) return strictness;
    const Expr scale = graph_.variable(scheme_.first_scale + variable);
    return strictness /
           (next ? call(Op::max, follows(variable % packets) * call(Op::abs, *next), scale) : scale);
  }

  void renew_scales(Expr state_size) {
    const Expr least = smallest_scale_share(recipe_.tolerance) * state_size + kSmallestScale;
    const Row floors = select(algebra_.unit(0), algebra_.spread(least), algebra_.spread(1));
    const std::size_t packets = scheme_.layout.packets();
    for (std::size_t i = 0; i < system_.dimension * packets; ++i) {
      const std::size_t packet = i % packets;
      if (follows(packet).is(0)) continue;
      const Expr size = follows(packet) * call(Op::abs, variables_.rows[i / packets].packets[packet]);
      const Expr faded = kScaleDecay * graph_.variable(scheme_.first_scale + i);
      store(scheme_.first_scale + i, call(Op::max, call(Op::max, size, faded), floors.packets[packet]));
    }
  }

  Program finish(Expr attention, Slot first_free) {
    const bool is_packed = scheme_.layout.is_packed;
    if (!is_packed) attention = select(control(Control::is_active), attention, graph_.constant(0));
    store(Control::attention, attention);
    if (!is_packed) store(Control::any_attention, call(Op::sum_lanes, attention));
    const std::vector<Expr> values = flatten(variables_);
    for (std::size_t slot = 0; slot < values.size(); ++slot) store(slot, values[slot]);

    std::vector<bool> is_uniform(first_free, is_packed);
    std::fill_n(is_uniform.begin(), scheme_.first_scalar, false);
    std::fill(is_uniform.begin() + scheme_.first_scale, is_uniform.begin() + scheme_.first_parameter, false);
    return lower(graph_, {.width = scheme_.layout.width,
                          .first_parameter = scheme_.first_parameter,
                          .time = scheme_.slot(Control::time),
                          .first_free = first_free,
                          .is_uniform = std::move(is_uniform),
                          .stores = std::move(stores_)});
  }

  const System& system_;
  const Recipe& recipe_;
  const MethodEquations& equations_;
  const Scheme& scheme_;
  Graph graph_;
  RowAlgebra algebra_;
  Variables variables_;
  std::vector<std::pair<Slot, NodeId>> stores_;
};

std::size_t evaluations_in_step(const Recipe& recipe) {
  switch (recipe.integrator) {
    case Integrator::taylor: return recipe.order;
    case Integrator::runge_kutta: return dop853::kStages;
    case Integrator::symplectic:
      return kYoshidaStages + (is_guided(recipe) ? dop853::kStages / kGuidingSteps : 0);
    default: return 1;
  }
}

}  // namespace

MethodEquations::MethodEquations(const System& system, const Recipe& recipe)
    : formulation(formulation_for(system, recipe)),
      shape(formulation->shape()),
      layout(layout_for(recipe, shape)),
      first_scalar(shape.rows * layout.packets()),
      first_control(first_scalar + shape.scalars) {
  const Rates rates = formulation->rates(system, RowAlgebra(ode.graph, layout), variables(ode.graph),
                                         recipe.integrator == Integrator::taylor);
  integrated_rows = rates.rows.size();
  const Expr zero = ode.graph.constant(0);
  ode.rates = ids_of(flatten({.rows = rates.rows}));
  ode.rates.resize(first_control, zero.id);
  ode.rates.push_back(rates.volume_rate.value_or(zero).id);
}

Variables MethodEquations::variables(Graph& graph) const {
  Variables result;
  for (std::size_t row = 0; row < shape.rows; ++row)
    result.rows.push_back(row_at(graph, layout, row * layout.packets()));
  for (Slot slot = first_scalar; slot < first_control; ++slot) result.scalars.push_back(graph.variable(slot));
  return result;
}

Scheme::Scheme(const System& system, const Recipe& recipe, const Limits& limits)
    : formulation(formulation_for(system, recipe)),
      frame(recipe.frame),
      is_map(system.is_map),
      knows_volume(system.volume_rate.has_value()),
      evaluations_per_step(evaluations_in_step(recipe)),
      steps_per_attempt(is_guided(recipe) ? kGuidingSteps : 1) {
  const MethodEquations equations(system, recipe);
  layout = equations.layout;
  first_scalar = equations.first_scalar;
  first_control = equations.first_control;
  first_scale = slot(Control::count);
  first_previous = first_scale + system.dimension * layout.packets();
  first_parameter = first_previous + system.dimension;
  round = frame.with_triangle ? 0 : equations.shape.round;

  const Slot first_free = first_parameter + system.parameter_count();
  step = Kernel::share(Writer(system, recipe, equations, *this, limits).step(first_free),
                       limits.compiled_operations);
  end = step->program().end;
  if (round > 1) {
    renormalise = Kernel::share(Writer(system, recipe, equations, *this, limits).renormalise(end),
                                limits.compiled_operations);
    end = renormalise->program().end;
  }
}

}  // namespace lyap
