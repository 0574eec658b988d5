// Plots as inline SVG. Their colours and fonts come from the page's style sheet.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fedmc::cli {

// The style sheet has classes c0 to c5.
inline constexpr size_t kPlotColours = 6;

// For text and for attribute values.
std::string EscapeHtml(std::string_view text);

struct PlotPoint {
  double x;
  double y;
};

struct Curve {
  std::vector<PlotPoint> points;
  size_t colour = 0;
  bool dashed = false;
  bool dots = false;
};

// An area between two lines, which have the same xs.
struct Band {
  std::vector<PlotPoint> low;
  std::vector<PlotPoint> high;
  size_t colour = 0;
};

struct LinePlot {
  std::string title;
  std::string x_label;
  std::vector<Curve> curves = {};
  bool log_x = false;
  std::vector<Band> bands = {};
};

// A <figure>, or nothing if there are no points. The y axis is logarithmic if its values span
// more than a factor of 30, and there are no bands.
std::string Render(const LinePlot& plot);

}  // namespace fedmc::cli
