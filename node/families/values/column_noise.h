// A column's own noise, in a model whose columns are weighted. docs/preprocessing.md has the
// formulas.
#pragma once

namespace fedmc::node {

// What a solution for b leaves, under the weight and the discount that it was found with.
struct ColumnEvidence {
  double error = 0;    // the squared error, or what the cap makes of it
  double freedom = 0;  // the parameters that b effectively spent
  // What U's variances add to the expected squared error of an entry, in units of the model's
  // noise: through b, and through b's own uncertainty at a weight of 1.
  double doubt_of_fit = 0;
  double doubt_of_doubt = 0;
};

class ColumnNoise {
 public:
  ColumnNoise() = default;
  // The column has `entries` of the model's `rows`, and `noise` is the model's.
  ColumnNoise(double entries, double rows, double noise);

  // Moves to the best weight for that solution. False, with no move, if it is there already.
  bool Update(const ColumnEvidence& evidence);

  // The column's noise is the model's over this.
  double weight() const { return weight_; }
  // U's variances are those of an average row. The rows in which this column has an entry are surer
  // of it by this factor, since the entry informs them.
  double discount() const { return discount_; }
  // And the rows in which it has none are less sure by this one.
  double surcharge() const { return 1 / (1 - share_ * discount_ * doubt_); }
  // What the weight and the discount add to the loss.
  double Loss() const;

 private:
  double DiscountAt(double doubt) const;

  double entries_ = 0;
  double share_ = 0;  // of the rows
  double noise_ = 0;
  double weight_ = 1;
  double discount_ = 1;
  double doubt_ = 0;  // that the discount is for
};

}  // namespace fedmc::node
