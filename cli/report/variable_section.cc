#include "cli/report/variable_section.h"

#include "cli/report/svg_plot.h"
#include "common/base/text.h"
#include "node/screening/comparison.h"

namespace fedmc::cli {
namespace {

std::string Percent(double share) { return fmt::format("{:.0f}%", 100 * share); }

std::string Summary(const std::vector<double>& values, const VariableDiagnostics& variable) {
  if (values.empty()) return "";
  const auto count = static_cast<double>(values.size());
  std::vector<std::string> shares;
  for (const auto& [code, name] : variable.levels)
    shares.push_back(fmt::format(
        "{} {}", name, Percent(static_cast<double>(std::ranges::count(values, code)) / count)));
  if (!shares.empty()) return Join(shares);
  const node::ValueMoments moments = node::MomentsOf(values, values[0]);
  return fmt::format("{:.4g} ({:.3g})", values[0] + moments.Mean(),
                     moments.StandardError() * std::sqrt(count));
}

std::string TableLine(const VariableDiagnostics& variable) {
  const auto error = [&](double value) {
    return variable.held_out == 0  ? ""
           : variable.counts_wrong ? Percent(value)
                                   : fmt::format("{:.3g}", value);
  };
  std::string missing = variable.unmeasured ? "never measured here" : Percent(variable.missing);
  if (variable.censored > 0)
    missing += fmt::format(", and {} censored", Percent(variable.censored));
  std::string html = "<tr>";
  for (const std::string& cell :
       {variable.name, variable.type, missing, std::to_string(variable.held_out),
        error(variable.error), error(variable.alone_error), error(variable.mean_error),
        variable.coverage ? Percent(*variable.coverage) : "", Summary(variable.observed, variable),
        Summary(variable.imputed, variable)})
    html += "<td>" + EscapeHtml(cell);
  return html + "\n";
}

Curve Quantiles(const std::vector<double>& ascending, size_t colour) {
  Curve curve{{}, colour};
  for (size_t percent = 2; percent < 100 && !ascending.empty(); percent += 4)
    curve.points.push_back(
        {static_cast<double>(percent), ascending[percent * ascending.size() / 100]});
  return curve;
}

}  // namespace

std::string VariableSection(const std::vector<VariableDiagnostics>& variables) {
  constexpr size_t kMostPlots = 24;
  std::string html = R"(<h3>Each variable</h3>
<p class="note">The errors are measured on the validation set. For a number, the error is the RMSE on the scale that was fitted. For a category with no order, it is the share that is wrong.
Observed and imputed values are given as mean (SD), or as the share of each level. The imputed ones come from five imputations, and may rightly differ where values are missing for a reason.</p>
<div class="wide"><table><tr><th>Variable<th>Type<th>Missing<th>Held out<th>Error<th>Site alone<th>Mean alone<th>90% intervals cover<th>Observed<th>Imputed
)";
  std::string plots;
  size_t plotted = 0;
  for (const VariableDiagnostics& variable : variables) {
    html += TableLine(variable);
    if (variable.levels.empty() && !variable.imputed.empty() && plotted++ < kMostPlots)
      plots += Render({variable.name,
                       "percentile",
                       {Quantiles(variable.observed, 0), Quantiles(variable.imputed, 1)}});
  }
  html += "</table></div>\n";
  return plots.empty() ? html
                       : html +
                             "<p class=\"note\">Observed values are blue, and imputed ones "
                             "orange.</p><div class=\"tiles\">" +
                             plots + "</div>\n";
}

}  // namespace fedmc::cli
