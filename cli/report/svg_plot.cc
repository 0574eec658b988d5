#include "cli/report/svg_plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/str_replace.h"
#include "common/base/text.h"

namespace fedmc::cli {
namespace {

constexpr double kWidth = 360;
constexpr double kHeight = 240;
constexpr double kLeft = 52;
constexpr double kRight = kWidth - 16;
constexpr double kTop = 10;
constexpr double kBottom = kHeight - 38;

class Axis {
 public:
  Axis(const std::vector<double>& values, bool logarithmic, double from, double to)
      : log_(logarithmic), from_(from), to_(to) {
    for (const double value : values) {
      if (!Shows(value)) continue;
      low_ = std::min(low_, Scaled(value));
      high_ = std::max(high_, Scaled(value));
    }
    if (low_ > high_) low_ = high_ = 0;
    const double margin = high_ - low_ > 1e-9 * std::abs(high_)
                              ? 0.04 * (high_ - low_)
                              : std::max(0.1 * std::abs(high_), 0.5);
    low_ -= margin;
    high_ += margin;
  }

  bool Shows(double value) const { return std::abs(value) < 1e305 && (!log_ || value > 0); }
  double Place(double value) const {
    return from_ + (Scaled(value) - low_) / (high_ - low_) * (to_ - from_);
  }

  std::vector<double> Ticks() const {
    if (log_ && high_ - low_ > 2) {
      std::vector<double> ticks = RoundNumbers(low_, high_, 1);
      for (double& tick : ticks) tick = std::pow(10, tick);
      return ticks;
    }
    if (!log_ || high_ - low_ < 0.8) return RoundNumbers(Unscaled(low_), Unscaled(high_), 0);
    std::vector<double> ticks;
    for (auto decade = static_cast<int>(std::floor(low_)); decade <= high_; ++decade) {
      for (const double digit : {1, 2, 5}) ticks.push_back(digit * std::pow(10, decade));
    }
    std::erase_if(ticks, [&](double tick) { return Scaled(tick) < low_ || Scaled(tick) > high_; });
    return ticks;
  }

 private:
  double Scaled(double value) const { return log_ ? std::log10(value) : value; }
  double Unscaled(double value) const { return log_ ? std::pow(10, value) : value; }

  // Up to six multiples of a step of 1, 2 or 5 times a power of ten.
  static std::vector<double> RoundNumbers(double low, double high, double least_step) {
    const double wanted = std::max({(high - low) / 5.5, least_step, 1e-300});
    const double power = std::pow(10, std::floor(std::log10(wanted)));
    const double step = power * (wanted <= power       ? 1
                                 : wanted <= 2 * power ? 2
                                 : wanted <= 5 * power ? 5
                                                       : 10);
    std::vector<double> numbers;
    for (auto i = std::llround(std::ceil(low / step)); static_cast<double>(i) * step <= high; ++i)
      numbers.push_back(static_cast<double>(i) * step);
    return numbers;
  }

  bool log_;
  double from_;
  double to_;
  double low_ = INFINITY;
  double high_ = -INFINITY;
};

std::string Grid(const Axis& x, const Axis& y) {
  std::string svg;
  for (const double tick : x.Ticks()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0:.1f} {1}V{2}"/><text x="{0:.1f}" y="{3}" text-anchor="middle">{4:.4g}</text>)",
        x.Place(tick), kTop, kBottom, kBottom + 15, tick);
  }
  for (const double tick : y.Ticks()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{1} {0:.1f}H{2}"/><text x="{3}" y="{0:.1f}" dy="4" text-anchor="end">{4:.4g}</text>)",
        y.Place(tick), kLeft, kRight, kLeft - 5, tick);
  }
  return svg;
}

std::string Line(const Curve& curve, const Axis& x, const Axis& y) {
  std::string points;
  std::string dots;
  for (const PlotPoint& point : curve.points) {
    if (!x.Shows(point.x) || !y.Shows(point.y)) continue;
    points += fmt::format("{:.1f},{:.1f} ", x.Place(point.x), y.Place(point.y));
    if (curve.dots || curve.points.size() == 1)
      dots += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.5"/>)", x.Place(point.x),
                          y.Place(point.y));
  }
  return fmt::format(R"(<g class="c{}"><polyline{} points="{}"/>{}</g>)",
                     curve.colour % kPlotColours, curve.dashed ? R"( class="dashed")" : "", points,
                     dots);
}

std::string Area(const Band& band, const Axis& x, const Axis& y) {
  std::vector<PlotPoint> outline = band.low;
  outline.insert(outline.end(), band.high.rbegin(), band.high.rend());
  std::string points;
  for (const PlotPoint& point : outline) {
    if (y.Shows(point.y))
      points += fmt::format("{:.1f},{:.1f} ", x.Place(point.x), y.Place(point.y));
  }
  return fmt::format(R"(<polygon class="c{}" points="{}"/>)", band.colour % kPlotColours, points);
}

}  // namespace

std::string EscapeHtml(std::string_view text) {
  return absl::StrReplaceAll(
      Printable(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string Render(const LinePlot& plot) {
  std::vector<double> xs;
  std::vector<double> ys;
  const auto include = [&](const std::vector<PlotPoint>& points) {
    for (const PlotPoint& point : points) {
      xs.push_back(point.x);
      ys.push_back(point.y);
    }
  };
  for (const Curve& curve : plot.curves) include(curve.points);
  for (const Band& band : plot.bands) {
    include(band.low);
    include(band.high);
  }
  if (xs.empty()) return "";
  const auto [least, most] = std::minmax_element(ys.begin(), ys.end());
  const Axis x(xs, plot.log_x, kLeft, kRight);
  const Axis y(ys, plot.bands.empty() && *least > 0 && *most > 30 * *least, kBottom, kTop);
  std::string svg = Grid(x, y);
  for (const Band& band : plot.bands) svg += Area(band, x, y);
  for (const Curve& curve : plot.curves) svg += Line(curve, x, y);
  return fmt::format(
      R"(<figure><figcaption>{0}</figcaption><svg viewBox="0 0 {1} {2}" role="img" aria-label="{0}">{3})"
      R"(<text x="{4}" y="{5}" text-anchor="middle">{6}</text></svg></figure>)"
      "\n",
      EscapeHtml(plot.title), kWidth, kHeight, svg, (kLeft + kRight) / 2, kHeight - 5,
      EscapeHtml(plot.x_label));
}

}  // namespace fedmc::cli
