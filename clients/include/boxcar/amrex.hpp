// Hands an AMReX code's steps to `boxcar serve`. docs/serve.md is the guide.
//
//   boxcar::Connection run; // after amrex::Initialize
//   boxcar::offer(run, nlevels, multifabs, names, geoms, time, level_steps, ref_ratio); // at every step
//
// The tasks see what they would see in the plotfile of that step. With no server named, these calls do nothing.
#ifndef BOXCAR_AMREX_HPP
#define BOXCAR_AMREX_HPP

#include <AMReX_Geometry.H>
#include <AMReX_MultiFab.H>
#include <AMReX_ParallelDescriptor.H>
#include <AMReX_ParmParse.H>

#ifdef AMREX_USE_MPI
#include "boxcar_mpi.h"
#else
#include "boxcar.h"
#endif
#include "amrex_particles.hpp"

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <functional>
#include <iomanip>
#include <map>
#include <memory>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

namespace boxcar {

namespace detail {

struct Component {
  const amrex::MultiFab *multifab;
  int index;
};

// One step. `field` is collective, and is called only for what is needed. What it gives must last until the offer ends.
struct Hierarchy {
  int levels;
  double time;
  amrex::RealBox corners;
  const amrex::Vector<std::string> &names;
  const amrex::Vector<amrex::Geometry> &geometries;
  const amrex::Vector<int> &steps;
  std::function<const amrex::MultiFab &(int level)> layout;
  std::function<Component(int level, int name)> field;
};

// A key of the inputs, if it is a plain number. Some codes allow expressions, on which ParmParse would abort.
inline std::optional<double> number_in_inputs(const char *key) {
  std::string text;
  double value = 0;
  amrex::ParmParse().query(key, text);
  std::istringstream stream(text);
  stream.imbue(std::locale::classic());
  return stream >> value && stream.eof() ? std::optional<double>(value) : std::nullopt;
}

// The class Amr and Nyx write their plotfiles' headers with 15 digits. The tasks get the same numbers here.
inline double to_15_digits(double value) {
  std::stringstream text;
  text.imbue(std::locale::classic());
  text << std::setprecision(15) << value;
  text >> value;
  return value;
}

} // namespace detail

class Connection {
public:
  // Collective, after amrex::Initialize. It aborts if a server is named and cannot be reached.
  Connection() {
#ifdef AMREX_USE_MPI
    abort_on_error(boxcar_connect_mpi(&m_run, amrex::ParallelDescriptor::Communicator()));
#else
    abort_on_error(boxcar_connect(&m_run));
#endif
    m_is_used = boxcar_is_connected(m_run) != 0;
  }

  Connection(const Connection &) = delete;
  Connection &operator=(const Connection &) = delete;

  // It uses neither AMReX nor MPI, so it may come after amrex::Finalize.
  ~Connection() {
    if (std::uncaught_exceptions() > m_exceptions)
      boxcar_abandon(m_run);
    else
      boxcar_finish(m_run);
  }

  // For the calls of boxcar.h, such as boxcar_declare_parameter and boxcar_set_number.
  boxcar_run *get() const { return m_run; }

  // Whether a server was named. It stays true if that is lost.
  bool is_used() const { return m_is_used; }

  // Before the first offer.
  void set_unit(const std::string &field, const std::string &unit) { m_units[field] = unit; }

  // Before the first offer, with the arguments of the container's WritePlotFile. It is read at each offer that needs
  // it.
  template <class Container>
  void add_particles(const std::string &name, const Container &container, amrex::Vector<std::string> real_names = {},
                     amrex::Vector<std::string> int_names = {}) {
    if (m_is_used) m_species[name] = detail::species_of(m_run, name, container, real_names, int_names);
  }

  // A temporary container would be gone by the time that it is read.
  template <class Container>
  void add_particles(const std::string &, const Container &&, amrex::Vector<std::string> = {},
                     amrex::Vector<std::string> = {}) = delete;

  // These two are for after an offer, and are the same on every rank.
  bool wants_checkpoint() const { return (boxcar_requests(m_run) & BOXCAR_CHECKPOINT) != 0; }
  bool wants_stop() const { return (boxcar_requests(m_run) & BOXCAR_STOP) != 0; }

  // Collective, before a checkpoint. If it gives true, no crash can lose a step that has been offered.
  bool secure() { return boxcar_secure(m_run) == BOXCAR_OK; }

  // For the functions `offer` below. A step that comes twice, as with a final plotfile, counts once.
  void offer(const detail::Hierarchy &hierarchy) {
    const int step = hierarchy.steps[0];
    const bool is_first = !m_step;
    if (m_step == step) return;
    m_step = step;
    if (is_first) describe(hierarchy);
    if (hierarchy.names != m_names) boxcar_fail(m_run, "the names of the fields have changed since the first offer");
    int status = boxcar_step(m_run, step, hierarchy.time, m_stop_time > 0 && hierarchy.time >= m_stop_time);
    if (status == BOXCAR_DUE) {
      detail::ParticleIds ids;
      add_levels(hierarchy);
      for (const auto &[name, species] : m_species)
        if (boxcar_needs(m_run, name.c_str())) species.add(ids);
      amrex::Gpu::streamSynchronize();
      status = boxcar_offer(m_run);
    }
    // Later on, the simulation is worth more than its analyses.
    if (is_first) abort_on_error(status);
  }

private:
  using Corner = amrex::Array<double, AMREX_SPACEDIM>;

  static Corner corner_of(const amrex::Real *x) { return {AMREX_D_DECL(x[0], x[1], x[2])}; }

  void abort_on_error(int status) const {
    if (status == BOXCAR_ERROR) amrex::Abort(std::string("Boxcar: ") + boxcar_message(m_run));
  }

  void describe(const detail::Hierarchy &hierarchy) {
    const amrex::Geometry &geometry = hierarchy.geometries[0];
    boxcar_set_domain(m_run, AMREX_SPACEDIM, geometry.Domain().loVect(), geometry.Domain().hiVect(),
                      corner_of(hierarchy.corners.lo()).data(), corner_of(hierarchy.corners.hi()).data(),
                      geometry.isPeriodic().data());
    if (!geometry.IsCartesian()) boxcar_set_text(m_run, "coordinates", geometry.IsRZ() ? "cylindrical" : "spherical");
    m_names = hierarchy.names;
    for (const std::string &name : m_names) boxcar_declare_field(m_run, name.c_str(), m_units[name].c_str());
    for (const auto &[name, species] : m_species) species.declare();
    const double max_step = detail::number_in_inputs("max_step").value_or(-1);
    if (max_step >= 0 && max_step < 1e15) boxcar_set_last_step(m_run, static_cast<int64_t>(max_step));
    m_stop_time = detail::number_in_inputs("stop_time").value_or(0);
  }

  void add_levels(const detail::Hierarchy &hierarchy) {
    boxcar_move_domain(m_run, corner_of(hierarchy.corners.lo()).data(), corner_of(hierarchy.corners.hi()).data());
    for (int level = 0; level < hierarchy.levels; level++) {
      // As in a plotfile, the domains decide the ratio.
      const auto cells = [&](int of) { return hierarchy.geometries[std::max(of, 0)].Domain().length(); };
      const amrex::IntVect ratio = cells(level) / cells(level - 1);
      if (level > 0) boxcar_add_level(m_run, ratio.getVect(), hierarchy.steps[level]);
      std::map<int, detail::Component> needed;
      for (int n = 0; n < static_cast<int>(m_names.size()); n++)
        if (boxcar_needs(m_run, m_names[n].c_str()) && hierarchy.names == m_names)
          needed[n] = hierarchy.field(level, n);
      const amrex::MultiFab &layout = hierarchy.layout(level);
      for (const int index : layout.IndexArray()) {
        const amrex::Box box = layout.box(index);
        boxcar_add_box(m_run, box.loVect(), box.hiVect());
        for (const auto &[n, component] : needed) add_field(m_names[n], component, index);
      }
    }
  }

  void add_field(const std::string &name, detail::Component component, int index) {
    const amrex::MultiFab &multifab = *component.multifab;
    const char *problem = nullptr;
    if (!multifab.is_cell_centered()) problem = " is not cell-centred; average it to the cells first";
    if (component.index >= multifab.nComp()) problem = " has a name, but no component in its MultiFab";
    if (!multifab.arena()->isHostAccessible()) problem = " is in a device's memory; copy it to a pinned MultiFab first";
    if (problem) {
      boxcar_fail(m_run, ("the field " + name + problem).c_str());
      return;
    }
    const amrex::FArrayBox &fab = multifab[index];
    boxcar_array array{};
    array.data = fab.dataPtr(component.index);
    array.count = static_cast<size_t>(fab.numPts());
    array.type = detail::type_of<amrex::Real>;
    for (int axis = 0; axis < AMREX_SPACEDIM; axis++) array.ghosts[axis] = multifab.nGrow(axis);
    boxcar_add_field(m_run, name.c_str(), &array);
  }

  boxcar_run *m_run = nullptr;
  bool m_is_used = false;
  int m_exceptions = std::uncaught_exceptions();
  std::optional<int> m_step;
  double m_stop_time = 0;
  amrex::Vector<std::string> m_names;
  std::map<std::string, std::string> m_units;
  std::map<std::string, detail::Species> m_species;
};

// Collective. The arguments are those of amrex::WriteMultiLevelPlotfile, less the file's name.
inline void offer(Connection &run, int nlevels, const amrex::Vector<const amrex::MultiFab *> &multifabs,
                  const amrex::Vector<std::string> &names, const amrex::Vector<amrex::Geometry> &geometries,
                  amrex::Real time, const amrex::Vector<int> &level_steps,
                  const amrex::Vector<amrex::IntVect> & /* ref_ratio */) {
  if (!run.is_used()) return;
  AMREX_ALWAYS_ASSERT(nlevels >= 1 && nlevels <= multifabs.size() && nlevels <= geometries.size() &&
                      nlevels <= level_steps.size());
  const auto layout = [&](int level) -> const amrex::MultiFab & { return *multifabs[level]; };
  const auto field = [&](int level, int name) { return detail::Component{multifabs[level], name}; };
  run.offer({nlevels, time, geometries[0].ProbDomain(), names, geometries, level_steps, layout, field});
}

// Collective. The arguments are those of amrex::WriteSingleLevelPlotfile, less the file's name.
inline void offer(Connection &run, const amrex::MultiFab &multifab, const amrex::Vector<std::string> &names,
                  const amrex::Geometry &geometry, amrex::Real time, int step) {
  if (run.is_used()) offer(run, 1, {&multifab}, names, {geometry}, time, {step}, {});
}

// Collective, for a code that is built on amrex::Amr. The fields are those of amr.plot_vars and amr.derive_plot_vars. A
// derived one is computed only at a step that needs it.
template <class Amr> void offer(Connection &run, Amr &amr) {
  if (!run.is_used()) return;
  struct Source {
    // Of the state, or -1 for a derived field.
    int type;
    std::string derived;
    int component;
  };
  amrex::Vector<std::string> names;
  std::vector<Source> sources;
  const auto &states = amr.getLevel(0).get_desc_lst();
  for (int type = 0; type < states.size(); type++) {
    for (int n = 0; n < states[type].nComp(); n++) {
      if (!states[type].getType().cellCentered() || !amr.isStatePlotVar(states[type].name(n))) continue;
      names.push_back(states[type].name(n));
      sources.push_back({type, "", n});
    }
  }
  for (const auto &record : amr.getLevel(0).get_derive_lst().dlist()) {
    for (int n = 0; n < record.numDerive() && amr.isDerivePlotVar(record.name()); n++) {
      names.push_back(record.variableName(n));
      sources.push_back({-1, record.name(), n});
    }
  }

  const int levels = amr.finestLevel() + 1;
  amrex::Vector<int> steps;
  for (int level = 0; level < levels; level++) steps.push_back(amr.levelSteps(level));
  amrex::RealBox corners = amr.Geom(0).ProbDomain();
  for (int axis = 0; axis < AMREX_SPACEDIM; axis++) {
    corners.setLo(axis, static_cast<amrex::Real>(detail::to_15_digits(corners.lo(axis))));
    corners.setHi(axis, static_cast<amrex::Real>(detail::to_15_digits(corners.hi(axis))));
  }

  std::map<std::pair<int, std::string>, std::unique_ptr<amrex::MultiFab>> derived;
  const auto field = [&](int level, int name) {
    const Source &source = sources[static_cast<size_t>(name)];
    auto &own = amr.getLevel(level);
    if (source.type >= 0) return detail::Component{&own.get_new_data(source.type), source.component};
    auto &multifab = derived[{level, source.derived}];
    if (!multifab) multifab = own.derive(source.derived, own.get_state_data(0).curTime(), 0);
    return detail::Component{multifab.get(), source.component};
  };
  amrex::MultiFab boxes;
  const auto layout = [&](int level) -> const amrex::MultiFab & {
    boxes = amrex::MultiFab(amr.boxArray(level), amr.DistributionMap(level), 1, 0, amrex::MFInfo().SetAlloc(false));
    return boxes;
  };
  run.offer({levels, detail::to_15_digits(amr.cumTime()), corners, names, amr.Geom(), steps, layout, field});
}

// For Nyx, before each offer: its units, and the cosmology and the gas of its inputs.
inline void describe_nyx(Connection &run, double scale_factor) {
  if (!run.is_used()) return;
  const auto set = [&](const char *attribute, const char *key, double value) {
    amrex::ParmParse("nyx").query(key, value);
    boxcar_set_number(run.get(), attribute, value);
  };
  set("gas.gamma", "gamma", 5.0 / 3);
  set("gas.hydrogenFraction", "h_species", 0.76);
  // The gas alone must never pass for all matter, even if the dark matter's density is not among the plotted fields.
  if (detail::number_in_inputs("nyx.do_dm_particles").value_or(0) != 0)
    boxcar_set_text(run.get(), "matterField", "density+particle_mass_density");
  // Nothing expands in a problem such as a shock tube, which has units of its own.
  if (detail::number_in_inputs("nyx.comoving_h").value_or(1) == 0) return;
  boxcar_set_text(run.get(), "conventions", "nyx");
  boxcar_set_number(run.get(), "scaleFactor", detail::to_15_digits(scale_factor));
  set("cosmology.omegaMatter", "comoving_OmM", 0);
  set("cosmology.omegaBaryon", "comoving_OmB", 0);
  set("cosmology.omegaRadiation", "comoving_OmR", 0);
  set("cosmology.h", "comoving_h", 0);
}

} // namespace boxcar

#endif
