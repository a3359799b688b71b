#include "solver/iteration.hpp"

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "solver/memory.hpp"

namespace steklov::detail {
namespace {

/// A digit usually takes 4 to 6 steps on the faces, and one or two corrections. Well beyond that,
/// more factors are the cheaper way.
constexpr Goal on_faces{0, 40, 16, 60};
constexpr Goal of_corrections{0, 12, 10, 60};
/// With less memory than those windows take, they shrink to no less than this.
constexpr Index least_window = 12;
/// The vectors of all unknowns that a solve holds besides.
constexpr double working_vectors = 6;
/// Once no more can be factored, an iteration may take this many times as long.
constexpr double last_patience = 10;
/// One more mode along each axis of the faces costs up to this many times the merges, and a step
/// takes as long as the second number of their operations for each unknown. It is not worth leaving
/// an iteration for more factors until it has cost as much as they would, up to the third number.
constexpr double dearer_merges = 64, step_flops_an_unknown = 600, most_steps_for_cost = 300;
/// A correction is made only about as accurately as the model deserves, unless care is needed.
constexpr double rough_correction = 0.05, careful_correction = 1e-8;

double vector_bytes(const Skeleton& skeleton, Index rows) {
  return static_cast<double>(sizeof(double) * rows * (skeleton.is_complex() ? 2 : 1));
}

/// With the least windows, and for a model that may not be exact.
double least_work(const Skeleton& skeleton) {
  bool is_exact = true;
  for (Index leaf = 0; leaf < skeleton.space().size(); ++leaf)
    is_exact = is_exact && skeleton.leaf(leaf).separable->is_exact();
  return vector_bytes(skeleton, skeleton.size()) *
             (working_vectors + (is_exact ? 0 : static_cast<double>(least_window))) +
         vector_bytes(skeleton, skeleton.on_free_faces()) * least_window;
}

/// As a leaf's flux is weighted in the rows of a `TensorLeaf`.
void weigh_panels(const Scheme& scheme, RealView panels) {
  const Grid weights = quadrature_weights(scheme.panel(), 2);
  for (Index first = 0; first < panels.rows; first += weights.size())
    scale_by(weights, panels.row_range(first, weights.size()));
}

/// The integral of `u` over the pinned face, in the units of its sink; or the transpose.
FaceMap pin_functional(const Skeleton& skeleton, LineMap& storage) {
  const StandardModes& modes = skeleton.modes_of(skeleton.pinned()->panel);
  storage = LineMap(product(modes.legendre[0].transpose, modes.from_nodes.matrix));
  return FaceMap::of(storage);
}

} // namespace

Iteration::Iteration(const Discretization& discretization, const Plan& plan,
                     const Iteration* previous, double room)
    : discretization_(&discretization),
      skeleton_(plan, previous != nullptr ? &previous->skeleton_ : nullptr) {
  const double work = least_work(skeleton_);
  const double needed = static_cast<double>(plan.bytes() + skeleton_.bytes()) + work;
  if (needed > room) out_of_memory(plan.space.size(), needed, room);
  room_ = room - needed;
  const auto earlier = previous != nullptr ? previous->model() : nullptr;
  Effort effort = earlier ? earlier->effort() : Effort{};
  const auto make_model = [&] {
    return discretization.ranks().together("model", [&] {
      return std::make_shared<ModelSolver>(discretization, skeleton_, effort, earlier.get(), room_);
    });
  };
  try {
    model_ = make_model();
  } catch (const ResourceLimitError&) {
    effort.leaves = 0; // factored leaves only save steps
    model_ = make_model();
  }
  spare_ = std::max(0.0, room_ - static_cast<double>(model_->bytes())) / 2;
}

std::shared_ptr<const ModelSolver> Iteration::model() const {
  const std::scoped_lock lock(mutex_);
  return model_;
}

void Iteration::find_residual(Op op, RealInput side, RealInput x, RealView residual) const {
  const Index rows = skeleton_.on_faces();
  RealInput faces = skeleton_.faces_in(x);
  if (op == Op::transposed) {
    const RealView weighted = skeleton_.faces_in(residual);
    skeleton_.for_each_face(rows, [&](const Face& face) {
      copy(face.in(faces), face.in(weighted));
      scale_by(face.of_flux, face.in(weighted));
    });
    faces = weighted;
  }
  const auto all_faces = skeleton_.with_ghosts(faces);
  Matrix fluxes = skeleton_.fluxes(x.cols);
  skeleton_.for_each_leaf([&](Index leaf) {
    const Scheme& scheme = skeleton_.space().scheme(leaf);
    const Index inner = scheme.interior();
    Matrix own(scheme.size(), x.cols);
    Matrix result(scheme.size(), x.cols);
    copy(skeleton_.interior_in(x, leaf), own.view().row_range(0, inner));
    skeleton_.gather(Held::at_nodes, op, all_faces, leaf,
                     own.view().row_range(inner, scheme.on_panels()));
    skeleton_.leaf(leaf).equations.apply(op, own, result.view());
    copy(skeleton_.interior_in(side, leaf), skeleton_.interior_in(residual, leaf));
    add<double>(-1, result.view().row_range(0, inner), skeleton_.interior_in(residual, leaf));
    copy<double>(result.view().row_range(inner, scheme.on_panels()),
                 skeleton_.fluxes_of(fluxes.view(), leaf));
  });
  skeleton_.add_ghosts(fluxes.view());
  skeleton_.for_each_face(rows, [&](const Face& face) {
    const RealView own = face.in(skeleton_.faces_in(residual));
    const RealInput values = face.in(skeleton_.faces_in(x));
    skeleton_.scatter(Held::at_nodes, op, fluxes, face, own);
    if (op == Op::plain) scale_by(face.of_flux, own);
    if (face.on_boundary()) {
      Matrix term(values);
      scale_by(face.of_value, term.view());
      add<double>(1, term, own);
    }
    if (&face == skeleton_.pinned()) {
      LineMap storage;
      const FaceMap integral = pin_functional(skeleton_, storage);
      Matrix level(1, x.cols);
      integral.apply(Op::plain, values, level.view());
      scale_by(Grid::constant(skeleton_.sink().strength), level.view());
      integral.add(Op::transposed, 1, level, own);
    }
    negate(own);
    add(1, face.in(skeleton_.faces_in(side)), own);
  });
}

Iteration::Verdict Iteration::attempt(const ModelSolver& model, Op op, RealInput side, RealView x,
                                      double accuracy, double patience) const {
  const Ranks& ranks = skeleton_.ranks();
  const auto goal = [&](const Goal& usual, double own_accuracy, Index rows) {
    const double fitting =
        ranks.min(spare_ / static_cast<double>(sizeof(double) * (rows + 1) * x.cols));
    return Goal{own_accuracy, patience * usual.first_steps, patience * usual.steps_a_digit,
                std::llround(std::min(least_window + fitting, static_cast<double>(usual.window))),
                &ranks};
  };
  Goal usual_on_faces = on_faces;
  usual_on_faces.first_steps += std::min(
      most_steps_for_cost, dearer_merges * model.low_modes().flops() /
                               (step_flops_an_unknown * ranks.sum(static_cast<double>(x.rows))));
  bool faces_converge = true;
  const auto correct = [&](RealView residual, double own_accuracy) {
    const Outcome own =
        model.solve(op, residual, goal(usual_on_faces, own_accuracy, skeleton_.on_free_faces()));
    faces_converge = faces_converge && own.converged;
    // That ends the outer iteration.
    if (!faces_converge) fill(residual, std::numeric_limits<double>::quiet_NaN());
  };
  Outcome outcome;
  if (model.is_exact()) {
    copy(side, x);
    correct(x, accuracy);
  } else {
    const double accuracy_of_a_correction =
        model.effort().is_careful ? careful_correction : rough_correction;
    Matrix first(side);
    correct(first.view(), accuracy_of_a_correction);
    const auto correction = [&](RealInput guess, int idle_steps, RealView result) {
      find_residual(op, side, guess, result);
      // Slow steps gain so little that the errors of the corrections would hide it.
      correct(result, accuracy_of_a_correction / (1 + idle_steps * idle_steps));
    };
    if (faces_converge)
      outcome = accelerate(correction, std::move(first), x, goal(of_corrections, accuracy, x.rows));
  }
  if (!faces_converge) return Verdict::faces_are_slow;
  return outcome.converged ? Verdict::converged : Verdict::leaves_are_slow;
}

void Iteration::solve(Op op, RealView side, RealView x, double accuracy) const {
  // The iterations square their entries, so those are brought near 1.
  double size = 0;
  for (Index j = 0; j < side.cols; ++j)
    size = std::max(size, largest_modulus(side.column(j), side.rows));
  size = skeleton_.ranks().max(size);
  constexpr double safe = 1e50;
  const int exponent = size > safe || (size > 0 && size < 1 / safe) ? std::ilogb(size) : 0;
  if (exponent != 0) scale_by(Grid::constant(std::ldexp(1.0, -exponent)), side);

  std::optional<ResourceLimitError> limit;
  for (double patience = 1;;) {
    const auto held = model();
    const Verdict verdict = attempt(*held, op, side, x, accuracy, patience);
    if (verdict == Verdict::converged) break;
    if (patience > 1 && limit)
      throw ResourceLimitError(
          text("the iteration does not converge without more factors, and ", limit->what()));
    if (patience > 1)
      throw SingularProblemError("the iteration does not converge, though all that it needs is "
                                 "factored: the problem is singular, or too nearly so");
    const auto effort = verdict == Verdict::faces_are_slow ? held->with_more_modes()
                                                           : held->with_better_corrections();
    patience = last_patience;
    if (!effort) continue;
    try {
      const double room =
          std::min(room_ - static_cast<double>(held->bytes()), discretization_->ranks().memory());
      auto stronger = discretization_->ranks().together("model", [&] {
        return std::make_shared<ModelSolver>(*discretization_, skeleton_, *effort, held.get(),
                                             room);
      });
      const std::scoped_lock lock(mutex_);
      if (model_ == held) model_ = std::move(stronger);
      patience = 1;
    } catch (const ResourceLimitError& error) {
      limit = error;
    }
  }
  if (exponent != 0) scale_by(Grid::constant(std::ldexp(1.0, exponent)), x);
}

Matrix Iteration::right_hand_sides(const Sweep& sweep) const {
  const Plan& plan = skeleton_.plan();
  const bool is_plain = sweep.op == Op::plain;
  Matrix sides(skeleton_.size(), sweep.columns);
  Matrix fluxes = skeleton_.fluxes(sweep.columns);
  Matrix data = Matrix::zeros(is_plain ? std::ssize(plan.conditions) : 0, sweep.columns);
  sweep.for_each_entering(plan.space.size(), 1, [&](Index leaf) {
    const Scheme& scheme = plan.space.scheme(leaf);
    Matrix own = Matrix::zeros(scheme.size(), sweep.columns);
    sweep.enter(leaf, own.view());
    const RealView panels = own.view().row_range(scheme.interior(), scheme.on_panels());
    if (is_plain) weigh_panels(scheme, panels);
    copy<double>(own.view().row_range(0, scheme.interior()),
                 skeleton_.interior_in(sides.view(), leaf));
    copy<double>(panels, skeleton_.fluxes_of(fluxes.view(), leaf));
    if (const Index count = std::ssize(plan.conditions_of(leaf)); is_plain && count > 0)
      sweep.boundary(leaf, data.view().row_range(plan.first_condition[leaf], count));
  });
  skeleton_.add_ghosts(fluxes.view());
  skeleton_.for_each_face(skeleton_.on_faces(), [&](const Face& face) {
    const RealView own = face.in(skeleton_.faces_in(sides.view()));
    skeleton_.scatter(Held::at_nodes, sweep.op, fluxes, face, own);
    if (!is_plain) return;
    scale_by(face.of_flux, own);
    if (!face.on_boundary()) return;
    const RealView given = data.view().row_range(face.first_condition, face.size);
    scale_by(face.of_data, given);
    add<double>(1, given, own);
  });
  if (const Face* pinned = skeleton_.pinned(); pinned != nullptr && !is_plain) {
    LineMap storage;
    Matrix weight(1, sweep.columns);
    sweep.pin(weight.view());
    pin_functional(skeleton_, storage)
        .add(Op::transposed, 1, weight, pinned->in(skeleton_.faces_in(sides.view())));
  }
  return sides;
}

void Iteration::deliver(const Sweep& sweep, RealView solutions) const {
  const Plan& plan = skeleton_.plan();
  const bool is_plain = sweep.op == Op::plain;
  const RealView faces = skeleton_.faces_in(solutions);
  if (!plan.free_modes.empty() && is_plain) {
    LineMap storage;
    Matrix level = Matrix::zeros(1, sweep.columns);
    if (const Face* pinned = skeleton_.pinned(); pinned != nullptr)
      pin_functional(skeleton_, storage).apply(Op::plain, pinned->in(faces), level.view());
    skeleton_.ranks().reduce(Reduction::sum, std::span(level.data(), level.size()));
    sweep.pin(level.view());
  }
  Matrix data(is_plain ? 0 : std::ssize(plan.conditions), sweep.columns);
  skeleton_.for_each_face(is_plain ? 0 : faces.rows, [&](const Face& face) {
    if (face.on_boundary()) {
      const RealView own = data.view().row_range(face.first_condition, face.size);
      copy<double>(face.in(faces), own);
      scale_by(face.of_data, own);
    }
    scale_by(face.of_flux, face.in(faces));
  });
  const auto all_faces = skeleton_.with_ghosts(faces);
  skeleton_.for_each_leaf([&](Index leaf) {
    const Scheme& scheme = plan.space.scheme(leaf);
    Matrix own(scheme.size(), sweep.columns);
    const RealView panels = own.view().row_range(scheme.interior(), scheme.on_panels());
    copy<double>(skeleton_.interior_in(solutions, leaf),
                 own.view().row_range(0, scheme.interior()));
    skeleton_.gather(Held::at_nodes, sweep.op, all_faces, leaf, panels);
    if (!is_plain) weigh_panels(scheme, panels);
    sweep.leave(leaf, own.view());
    if (const Index count = std::ssize(plan.conditions_of(leaf)); !is_plain && count > 0)
      sweep.boundary(leaf, data.view().row_range(plan.first_condition[leaf], count));
  });
}

void Iteration::run(const Sweep& sweep) const {
  Matrix sides = right_hand_sides(sweep);
  Matrix solutions(sides.rows(), sides.cols());
  const Index parts = skeleton_.is_complex() ? 2 : 1;
  for (Index j = 0; j < sweep.columns; j += parts)
    solve(sweep.op, sides.view().column_range(j, parts), solutions.view().column_range(j, parts),
          sweep.accuracy(j));
  sides = Matrix();
  if (sweep.entered) sweep.entered();
  deliver(sweep, solutions.view());
}

} // namespace steklov::detail
