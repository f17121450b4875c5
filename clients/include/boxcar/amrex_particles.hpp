// The particles of any AMReX container, as columns. It is all templates, so a code without particles includes none of
// AMReX's headers for them. Include boxcar/amrex.hpp, not this.
#ifndef BOXCAR_AMREX_PARTICLES_HPP
#define BOXCAR_AMREX_PARTICLES_HPP

#include <AMReX_Arena.H>
#include <AMReX_GpuAllocators.H>
#include <AMReX_Vector.H>

#include "boxcar.h"

#include <deque>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

namespace boxcar::detail {

template <class Number>
constexpr int type_of = std::is_same_v<Number, int>     ? BOXCAR_INT32
                        : std::is_same_v<Number, float> ? BOXCAR_FLOAT32
                                                        : BOXCAR_FLOAT64;

// Those of each tile. They are the only column that is made here, and must last until the offer ends.
using ParticleIds = std::deque<std::vector<int64_t>>;

struct Species {
  std::function<void()> declare;
  std::function<void(ParticleIds &)> add;
};

template <class Number> boxcar_column column_of(const Number *first, size_t stride = sizeof(Number)) {
  return {first, type_of<Number>, stride};
}

// AMReX tells particles apart by an id and the rank that gave it. They are joined as Boxcar joins those of a plotfile.
// One that is no longer valid gets 0.
template <class Tile> std::vector<int64_t> ids_of(const Tile &tile) {
  const auto data = tile.getConstParticleTileData();
  std::vector<int64_t> ids;
  for (int n = 0; n < tile.numParticles(); n++) {
    const int64_t id = data.id(n);
    const int64_t cpu = static_cast<int>(data.cpu(n));
    ids.push_back(id > 0 ? id + cpu * INT32_MAX : 0);
  }
  return ids;
}

// In a plotfile's order: the position, the id, the reals of the structure and of the arrays, and the integers likewise.
template <class Container, class Tile>
std::vector<boxcar_column> columns_of(const Container &container, const Tile &tile, const int64_t *ids, size_t first) {
  constexpr bool has_structures = !Container::ParticleType::is_soa_particle;
  constexpr size_t stride = sizeof(typename Container::ParticleType);
  const auto &arrays = tile.GetStructOfArrays();
  std::vector<boxcar_column> columns;
  std::vector<boxcar_column> integers;
  if constexpr (has_structures) {
    const auto &particle = tile.GetArrayOfStructs()[static_cast<int>(first)];
    for (const auto &x : particle.m_pos) columns.push_back(column_of(&x, stride));
    if constexpr (Container::NStructReal > 0)
      for (const auto &real : particle.m_rdata) columns.push_back(column_of(&real, stride));
    if constexpr (Container::NStructInt > 0)
      for (const auto &integer : particle.m_idata) integers.push_back(column_of(&integer, stride));
  }
  for (int n = 0; n < container.NumRealComps(); n++) columns.push_back(column_of(arrays.GetRealData(n).data() + first));
  for (int n = 0; n < container.NumIntComps(); n++) integers.push_back(column_of(arrays.GetIntData(n).data() + first));
  columns.insert(columns.begin() + AMREX_SPACEDIM, boxcar_column{ids + first, BOXCAR_INT64, 0});
  columns.insert(columns.end(), integers.begin(), integers.end());
  return columns;
}

template <class Container>
void add_particles(boxcar_run *run, const std::string &name, const Container &container, ParticleIds &kept) {
  if (amrex::RunOnGpu<typename Container::template AllocatorType<int>>::value) {
    boxcar_fail(run, ("the particles " + name + " are in a device's memory; copy them to a pinned container").c_str());
    return;
  }
  for (const auto &level : container.GetParticles()) {
    for (const auto &[place, tile] : level) {
      const std::vector<int64_t> &ids = kept.emplace_back(ids_of(tile));
      // Each run of valid particles is a batch.
      for (size_t first = 0, end = 0; first < ids.size(); first = ++end) {
        while (end < ids.size() && ids[end] > 0) end++;
        if (end > first)
          boxcar_add_particles(run, name.c_str(), end - first, columns_of(container, tile, ids.data(), first).data());
      }
    }
  }
}

// Without names, the components get those that WritePlotFile gives them.
inline bool append_names(std::vector<std::string> &all, const amrex::Vector<std::string> &given, int count,
                         const char *prefix) {
  if (!given.empty() && given.size() != count) return false;
  for (int n = 0; n < count; n++) all.push_back(given.empty() ? prefix + std::to_string(n) : given[n]);
  return true;
}

template <class Container>
Species species_of(boxcar_run *run, const std::string &name, const Container &container,
                   const amrex::Vector<std::string> &real_names, const amrex::Vector<std::string> &int_names) {
  const auto count_reals = [&container] {
    return Container::NStructReal + container.NumRealComps() -
           (Container::ParticleType::is_soa_particle ? AMREX_SPACEDIM : 0);
  };
  const auto count_integers = [&container] { return Container::NStructInt + container.NumIntComps(); };
  const int components = count_reals() + count_integers();
  std::vector<std::string> names;
  if (!append_names(names, real_names, count_reals(), "real_comp") ||
      !append_names(names, int_names, count_integers(), "int_comp"))
    boxcar_fail(run, ("the particles " + name + " need a name for each component, or none").c_str());

  Species species;
  species.declare = [=] {
    std::vector<const char *> texts;
    for (const std::string &text : names) texts.push_back(text.c_str());
    boxcar_declare_species(run, name.c_str(), static_cast<int>(texts.size()), texts.data());
  };
  species.add = [=, &container](ParticleIds &ids) {
    if (count_reals() + count_integers() == components)
      add_particles(run, name, container, ids);
    else
      boxcar_fail(run, ("the particles " + name + " have gained components since they were added").c_str());
  };
  return species;
}

} // namespace boxcar::detail

#endif
