#include "solver/model_solver.hpp"

#include "model/slab_kernel.hpp"
#include "runtime/parallel.hpp"
#include "solver/memory.hpp"

namespace steklov::detail {
namespace {

/// A condition whose weight stays within this share of its mean is modelled by that.
constexpr double even_transfer = 0.6;
/// A leaf with less mismatch than this gains nothing from being factored.
constexpr double slight_mismatch = 1.5;
/// Each effort for more leaves takes those with up to this many times less than the worst.
constexpr double mismatch_step = 4;

/// Past this a leaf would slow the iteration by more than its LU costs, which grows steeply.
double tolerable_mismatch(int order) { return 50 * std::pow(std::max(order / 8.0, 1.0), 4); }

Grid modelled_transfer(const Face& face, const Basis& nodes) {
  if (!face.on_boundary() || face.is_fixed) return Grid::constant(0);
  const Grid mean = Grid::constant(face.transfer.mean(nodes));
  Grid rest = face.transfer.clone();
  rest.add(-1, mean);
  return (!face.is_mixed && rest.largest() <= even_transfer * mean.largest() ? mean : face.transfer)
      .clone();
}

} // namespace

ModelSolver::ModelSolver(const Discretization& discretization, const Skeleton& skeleton,
                         Effort effort, const ModelSolver* previous, double room)
    : skeleton_(&skeleton), effort_(effort), model_(make_model(previous, room)),
      low_modes_(discretization, skeleton, model_, effort.modes,
                 previous != nullptr ? &previous->low_modes_ : nullptr, room - new_bytes_) {
  find_own_responses();
}

Model ModelSolver::make_model(const ModelSolver* previous, double room) {
  const Space& space = skeleton_->space();
  std::vector<const IteratedLeaf*> fresh;
  double largest_step = 0;
  for (Index leaf = 0; leaf < space.size(); ++leaf) {
    const IteratedLeaf* own = &skeleton_->leaf(leaf);
    const double allowed = tolerable_mismatch(space.scheme(leaf).order()) / effort_.leaves;
    if (own->separable->mismatch() <= std::max(allowed, slight_mismatch) ||
        !factored_.try_emplace(own).second)
      continue;
    if (previous != nullptr && previous->factored_.contains(own)) {
      factored_[own] = previous->factored_.at(own);
      continue;
    }
    fresh.push_back(own);
    const auto [kept, besides] = factored_leaf_bytes(space.scheme(leaf), own->part->complex);
    new_bytes_ += kept;
    largest_step = std::max(largest_step, besides);
  }
  if (const double needed = new_bytes_ + 2 * largest_step; needed > room)
    out_of_memory(space.size(), needed, room);
  parallel_for(std::ssize(fresh), [&](Index k) {
    const Recipe& recipe = fresh[k]->part->recipe;
    factored_.at(fresh[k]) = factored_leaf(*recipe.scheme, recipe.data);
  });

  Model model;
  for (Index leaf = 0; leaf < space.size(); ++leaf) {
    const IteratedLeaf& own = skeleton_->leaf(leaf);
    model.leaves.push_back(factored_.contains(&own) ? factored_[&own] : own.separable);
    is_exact_ = is_exact_ && model.leaves.back()->is_exact() && !own.equations.has_slopes();
  }
  for (const Face& face : skeleton_->faces()) {
    model.transfers.push_back(modelled_transfer(face, space.scheme(leaf_of(face.panel)).panel()));
    is_exact_ = is_exact_ && (!face.on_boundary() || face.transfer.is_constant()) && !face.is_mixed;
  }
  for (const Tie& tie : skeleton_->ties()) {
    const Complex weight = tie.weights[static_cast<int>(Held::at_nodes)] *
                           skeleton_->density(tie.overlap->master)[0] /
                           skeleton_->density(tie.overlap->slave)[0];
    is_exact_ = is_exact_ && modulus(weight / tie.weights[static_cast<int>(Held::in_modes)] - 1.0) <
                                 50 * epsilon;
  }
  is_exact_ = skeleton_->ranks().all(is_exact_);
  return model;
}

void ModelSolver::find_own_responses() {
  Matrix responses = skeleton_->fluxes(1);
  skeleton_->for_each_leaf([&](Index leaf) {
    const IteratedLeaf& own = skeleton_->leaf(leaf);
    double* entry = skeleton_->fluxes_of(responses.view(), leaf).data;
    for (int side = 0; side < most_sides; ++side) {
      const Matrix& response = own.own_response[normal_axis(side)];
      const double scale = modulus(own.mean.diffusion[normal_axis(side)]);
      for (Index k = 0; k < response.size(); ++k) *entry++ = scale * response.data()[k];
    }
  });
  skeleton_->add_ghosts(responses.view());
  compliance_.resize(skeleton_->faces().size());
  skeleton_->for_each_face(skeleton_->on_free_faces(), [&](const Face& face) {
    const Index number = &face - skeleton_->faces().data();
    if (low_modes_.has_all_modes(face)) {
      compliance_[number] = Grid::constant(0);
      return;
    }
    Grid sizes = Grid::zeros({{face.size, 1, 1}});
    skeleton_->scatter(Held::as_squares, Op::plain, responses, face, sizes.real.view());
    const Complex diffusion =
        skeleton_->leaf(leaf_of(face.panel)).mean.diffusion[normal_axis(side_of(face.panel))];
    const Complex phase = diffusion / modulus(diffusion);
    // A condition that feeds energy in must not cancel the leaves' stiffness.
    const Complex transfer = model_.transfers[number][0] / phase;
    sizes.add(1, Grid::constant({std::max(transfer.real(), 0.0), transfer.imag()}));
    compliance_[number] = reciprocal(times(Grid::constant(phase), sizes));
  });
}

std::optional<Effort> ModelSolver::with_better_corrections() const {
  double worst = 0;
  for (Index leaf = 0; leaf < skeleton_->space().size(); ++leaf)
    if (const double own = model_.leaves[leaf]->mismatch(); own > slight_mismatch)
      worst = std::max(worst, own / tolerable_mismatch(skeleton_->space().scheme(leaf).order()));
  worst = skeleton_->ranks().max(worst);
  if (!effort_.is_careful && (worst == 0 || low_modes_.parts().root->may_resonate))
    return Effort{effort_.modes, effort_.leaves, true};
  if (worst == 0) return {};
  return Effort{effort_.modes, mismatch_step / worst, effort_.is_careful};
}

std::optional<Effort> ModelSolver::with_more_modes() const {
  const auto is_whole = [&](const Face& face) {
    return face.is_fixed || low_modes_.has_all_modes(face);
  };
  if (skeleton_->ranks().all(std::ranges::all_of(skeleton_->faces(), is_whole))) return {};
  return Effort{effort_.modes + 1, effort_.leaves, effort_.is_careful};
}

std::size_t ModelSolver::bytes() const {
  std::size_t total = low_modes_.parts().bytes();
  for (const auto& [leaf, factored] : factored_) total += factored->bytes();
  for (const Grid& own : compliance_) total += own.bytes();
  return total;
}

void ModelSolver::respond(Op op, RealInput faces, RealView fluxes, RealView sums,
                          const std::function<void(const Face&)>& use) const {
  const auto values = skeleton_->with_ghosts(faces);
  skeleton_->for_each_leaf([&](Index leaf) {
    Matrix panels(skeleton_->space().scheme(leaf).on_panels(), faces.cols);
    skeleton_->gather(Held::in_modes, op, values, leaf, panels.view());
    model_.leaves[leaf]->respond(op, panels, skeleton_->fluxes_of(fluxes, leaf));
  });
  skeleton_->add_ghosts(fluxes);
  skeleton_->for_each_face(faces.rows, [&](const Face& face) {
    skeleton_->scatter(Held::in_modes, op, fluxes, face, face.in(sums));
    const StandardModes& modes = skeleton_->modes_of(face.panel);
    if (&face == skeleton_->pinned()) skeleton_->sink().add(modes, face.in(faces), face.in(sums));
    if (const Grid& transfer = model_.transfers[&face - skeleton_->faces().data()];
        !transfer.is_zero()) {
      Matrix own(face.in(faces));
      const FaceMap nodes = FaceMap::of(modes.cardinal);
      if (!transfer.is_constant()) nodes.apply(Op::transposed, own, own.view());
      scale_by(transfer, own.view());
      if (!transfer.is_constant()) nodes.apply(Op::plain, own, own.view());
      add<double>(1, own, face.in(sums));
    }
    use(face);
  });
}

double ModelSolver::exercise_leaves() const {
  const Space& space = skeleton_->space();
  const Index parts = skeleton_->is_complex() ? 2 : 1;
  Matrix faces = skeleton_->fluxes(parts);
  Matrix fluxes = skeleton_->fluxes(parts);
  fill(faces.view(), 1);
  skeleton_->for_each_leaf([&](Index leaf) {
    skeleton_->leaf(leaf).separable->respond(Op::plain, skeleton_->fluxes_of(faces.view(), leaf),
                                             skeleton_->fluxes_of(fluxes.view(), leaf));
  });
  double flops = 0;
  for (Index leaf = 0; leaf < space.size(); ++leaf)
    flops += kernel_flops_a_mode * static_cast<double>(space.scheme(leaf).interior());
  return static_cast<double>(parts) * flops;
}

Outcome ModelSolver::solve(Op op, RealView all, const Goal& goal) const {
  const Skeleton& skeleton = *skeleton_;
  const Index free = skeleton.on_free_faces();
  const RealView faces = skeleton.faces_in(all);
  Matrix fluxes = skeleton.fluxes(all.cols);
  Matrix values = Matrix::zeros(skeleton.on_faces(), all.cols);
  // In the transpose the unknowns of fixed faces enter no other equation, so they are found last.
  const RealInput known = values.view().row_range(0, op == Op::plain ? values.rows() : free);
  const auto through_leaves = [&](auto step) {
    const auto all_known = skeleton.with_ghosts(known);
    skeleton.for_each_leaf([&](Index leaf) {
      Matrix panels(skeleton.space().scheme(leaf).on_panels(), all.cols);
      skeleton.gather(Held::in_modes, op, all_known, leaf, panels.view());
      (*model_.leaves[leaf].*step)(op, skeleton.interior_in(all, leaf), panels,
                                   skeleton.fluxes_of(fluxes.view(), leaf));
    });
    skeleton.add_ghosts(fluxes.view());
  };
  skeleton.for_each_face(known.rows, [&](const Face& face) {
    if (!face.is_fixed) return;
    scale_by(reciprocal(face.of_value.clone()), face.in(faces));
    FaceMap::of(skeleton.modes_of(face.panel).from_nodes)
        .apply(Op::plain, face.in(faces), face.in(values.view()));
  });
  through_leaves(&ModelLeaf::start);

  Matrix loads(free, all.cols);
  Matrix sums(free, all.cols);
  Matrix first(free, all.cols);
  const auto smooth = [&](const Face& face, RealView result) {
    copy<double>(face.in(loads.view()), face.in(result));
    scale_by(compliance_[&face - skeleton.faces().data()], face.in(result));
  };
  const auto correct = [&](RealView result) {
    respond(op, result, fluxes.view(), sums.view(), [&](const Face& face) {
      add<double>(-1, face.in(sums.view()), face.in(loads.view()));
    });
    low_modes_.add_solution(op, loads, result);
  };
  skeleton.for_each_face(free, [&](const Face& face) {
    skeleton.scatter(Held::in_modes, op, fluxes, face, face.in(loads.view()));
    negate(face.in(loads.view()));
    FaceMap::of(skeleton.modes_of(face.panel).to_nodes)
        .add(Op::transposed, 1, face.in(faces), face.in(loads.view()));
    smooth(face, first.view());
  });
  correct(first.view());
  const auto preconditioned = [&](RealInput x, RealView y) {
    respond(op, x, fluxes.view(), loads.view(), [&](const Face& face) { smooth(face, y); });
    correct(y);
  };
  const Outcome outcome = gmres(preconditioned, first, values.view().row_range(0, free), goal);
  if (!outcome.converged) return outcome;

  through_leaves(&ModelLeaf::finish);
  skeleton.for_each_face(faces.rows, [&](const Face& face) {
    const StandardModes& modes = skeleton.modes_of(face.panel);
    const RealView own = face.in(values.view());
    if (!face.is_fixed) {
      FaceMap::of(modes.to_nodes).apply(Op::plain, own, face.in(faces));
    } else if (op == Op::transposed) {
      skeleton.scatter(Held::in_modes, op, fluxes, face, own);
      FaceMap::of(modes.from_nodes).add(Op::transposed, -1, own, face.in(faces));
      scale_by(reciprocal(face.of_value.clone()), face.in(faces));
    }
  });
  return outcome;
}

} // namespace steklov::detail
