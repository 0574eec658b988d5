#include "common/model/mixture.h"

#include <algorithm>
#include <cmath>

namespace fedmc {
namespace {

enum MemberField : size_t { kGroup, kResample, kShifted, kDrawn, kWeight, kMemberFields };
enum ComponentField : size_t { kOwner, kShare, kComponentFields };

void AppendTriangle(const Matrix& symmetric, std::vector<double>& cells) {
  for (size_t i = 0; i < symmetric.rows(); ++i) {
    for (size_t j = 0; j <= i; ++j) cells.push_back(symmetric(i, j));
  }
}

// Every member has components, and those stand in the members' order.
bool MembersFit(const Mixture& mixture) {
  const Matrix& members = mixture.members;
  const Matrix& components = mixture.components;
  if (members.rows() == 0) return components.rows() == 0;
  const size_t triangle = TriangleSize(mixture.size());
  if (mixture.empty() ||
      (members.columns() != kMemberFields && members.columns() != kMemberFields + triangle) ||
      components.columns() != kComponentFields + mixture.size() + triangle ||
      members.size() + components.size() > kMostMixtureNumbers || !AllFinite(members.cells()) ||
      !AllFinite(components.cells()))
    return false;
  for (size_t i = 0; i < members.rows(); ++i) {
    if (members(i, kGroup) < 0 || members(i, kGroup) >= kMostMixtureGroups ||
        members(i, kResample) < 0 || members(i, kResample) > UINT32_MAX || members(i, kWeight) < 0)
      return false;
  }
  double owner = -1;
  for (size_t c = 0; c < components.rows(); ++c) {
    const double own = components(c, kOwner);
    if ((own != owner + 1 && (own != owner || c < 2)) || components(c, kShare) <= 0) return false;
    owner = own;
  }
  return owner + 1 == static_cast<double>(members.rows());
}

}  // namespace

Matrix FromTriangle(std::span<const double> cells, size_t order) {
  Matrix symmetric(order, order);
  for (size_t i = 0, at = 0; i < order; ++i) {
    for (size_t j = 0; j <= i; ++j) symmetric(i, j) = symmetric(j, i) = cells[at++];
  }
  return symmetric;
}

bool Mixture::HasVisits() const { return members.columns() > kMemberFields; }

std::vector<Member> Mixture::Members() const {
  std::vector<Member> all;
  for (size_t i = 0; i < members.rows(); ++i) {
    const std::span<const double> line = members.row(i);
    all.push_back({static_cast<uint32_t>(line[kGroup]), static_cast<uint32_t>(line[kResample]),
                   line[kShifted] != 0, line[kDrawn] != 0, line[kWeight]});
    if (HasVisits()) all.back().within = FromTriangle(line.subspan(kMemberFields), size());
  }
  for (size_t c = 0; c < components.rows(); ++c) {
    const std::span<const double> line = components.row(c);
    const std::span<const double> mean = line.subspan(kComponentFields, size());
    all[static_cast<size_t>(line[kOwner])].components.push_back(
        {line[kShare],
         {mean.begin(), mean.end()},
         FromTriangle(line.subspan(kComponentFields + size()), size())});
  }
  return all;
}

void Mixture::SetMembers(const std::vector<Member>& all) {
  std::vector<double> of_members;
  std::vector<double> of_components;
  size_t count = 0;
  for (size_t i = 0; i < all.size(); ++i) {
    const Member& member = all[i];
    of_members.insert(of_members.end(),
                      {static_cast<double>(member.group), static_cast<double>(member.resample),
                       member.shifted ? 1.0 : 0.0, member.drawn ? 1.0 : 0.0, member.weight});
    AppendTriangle(member.within, of_members);
    for (const Component& component : member.components) {
      of_components.insert(of_components.end(), {static_cast<double>(i), component.share});
      of_components.insert(of_components.end(), component.mean.begin(), component.mean.end());
      AppendTriangle(component.covariance, of_components);
      ++count;
    }
  }
  members = Matrix(all.size(), of_members.size() / all.size(), of_members);
  components = Matrix(count, of_components.size() / count, of_components);
}

bool Mixture::Fits(size_t count) const {
  const auto are_rows = [count](const std::vector<uint32_t>& some) {
    return std::ranges::all_of(some, [count](uint32_t row) { return row < count; });
  };
  const auto is_weight = [](double x) { return std::isfinite(x) && x >= 0; };
  return size() <= 2 * kMostMixtureVariables && are_rows(rows) && are_rows(references) &&
         are_rows(unrepeated) && are_rows(hidden_pairs) && hidden_pairs.size() % 2 == 0 &&
         std::ranges::adjacent_find(rows, std::greater_equal()) == rows.end() &&
         levels.size() == size() && AllFinite(levels) && spreads.size() == size() &&
         std::ranges::all_of(spreads, [](double x) { return std::isfinite(x) && x > 0; }) &&
         site_variances.size() == size() && std::ranges::all_of(site_variances, is_weight) &&
         is_weight(case_mix) && factor_weight >= 0 && factor_weight <= 1 && MembersFit(*this);
}

ModelFields Mixture::Fields() {
  return {{"rows", &rows},
          {"references", &references},
          {"hidden_pairs", &hidden_pairs},
          {"levels", &levels},
          {"spreads", &spreads},
          {"own_units", &own_units},
          {"site_variances", &site_variances},
          {"case_mix", &case_mix},
          {"factor_weight", &factor_weight},
          {"members", &members},
          {"components", &components},
          {"unrepeated", &unrepeated}};
}

}  // namespace fedmc
