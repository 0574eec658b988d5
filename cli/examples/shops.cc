// Three shops of unlike sizes sell from one catalogue. A customer favours two aisles and one brand,
// and each aisle's best sellers change with the season.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "cli/examples/examples.h"
#include "common/time/instants.h"

namespace fedmc::cli {
namespace {

constexpr std::array kAisles{"tea",  "coffee", "paint", "brush", "wool",   "needle",
                             "seed", "spade",  "rope",  "tent",  "candle", "soap"};
constexpr std::array kBrands{"Alder", "Birch", "Cedar", "Elm", "Larch"};
constexpr std::array kCustomersOfShops{600, 250, 40};
constexpr int kShopDays = 200;
constexpr int kFirstLaterDay = 170;
constexpr int kFirstDayOfSeason = 100;
constexpr double kShopsOpen = 1704067200;  // 2024-01-01
constexpr int kOrdersOfACustomer = 20;

size_t Below(size_t count, Random& random) {
  return static_cast<size_t>(random.Uniform() * static_cast<double>(count));
}

struct Product {
  size_t aisle;
  size_t number;

  std::string Id() const { return fmt::format("{}-{}", kAisles[aisle], number + 1); }
  size_t brand() const { return number % kBrands.size(); }
  // From -1 to 1: as between a plain product and a fancy one.
  double Style() const { return std::sin(static_cast<double>(7 * aisle + 3 * number)); }
};

struct Customer {
  std::string id;
  size_t pair_of_aisles;
  size_t brand;
  double style;

  Product Choose(int day, size_t models_of_a_brand, Random& random) const {
    const size_t aisle = random.Uniform() < 0.85 ? 2 * pair_of_aisles + Below(2, random)
                                                 : Below(kAisles.size(), random);
    const size_t chosen = random.Uniform() < 0.7 ? brand : Below(kBrands.size(), random);
    const auto place =
        static_cast<size_t>(std::pow(random.Uniform(), 2) * static_cast<double>(models_of_a_brand));
    const size_t model = (place + (day < kFirstDayOfSeason ? 0 : 2)) % models_of_a_brand;
    return {aisle, model * kBrands.size() + chosen};
  }

  int Stars(const Product& product, double mood, Random& random) const {
    const double liking = style * product.Style() + (product.brand() == brand ? 0.4 : 0);
    return static_cast<int>(
        std::clamp(std::round(3.1 + liking + mood + 0.3 * random.Normal()), 1.0, 5.0));
  }
};

// One shop's lines, by whether they come before kFirstLaterDay.
struct ShopFiles {
  std::array<std::string, 2> orders;
  std::array<std::string, 2> ratings;

  ShopFiles() {
    orders.fill("customer,product,timestamp\n");
    ratings.fill("customer,product,rating,timestamp\n");
  }

  void Add(const Customer& customer, size_t models_of_a_brand, Random& random) {
    constexpr int kOrdersOfAVisit = 2;
    std::set<std::string> rated;
    for (int visit = 0; visit < kOrdersOfACustomer / kOrdersOfAVisit; ++visit) {
      const auto day = static_cast<int>(Below(kShopDays, random));
      const double arrival =
          kShopsOpen + 86400.0 * day + 3600 * 9 + std::floor(30000 * random.Uniform());
      const double mood = 0.3 * random.Normal();
      const size_t part = day < kFirstLaterDay ? 0 : 1;
      for (int order = 0; order < kOrdersOfAVisit; ++order) {
        const Product product = customer.Choose(day, models_of_a_brand, random);
        const std::string pair = customer.id + "," + product.Id();
        const std::string time = SpellInIso(arrival + 20 * order);
        orders[part] += fmt::format("{},{}\n", pair, time);
        if (rated.insert(pair).second)
          ratings[part] +=
              fmt::format("{},{},{}\n", pair, customer.Stars(product, mood, random), time);
      }
    }
  }
};

// Each aisle also has a product that nobody has bought.
std::string DescribeProducts(size_t models_of_a_brand) {
  std::string text = "product,description\n";
  for (size_t aisle = 0; aisle < kAisles.size(); ++aisle) {
    for (Product product{aisle, 0}; product.number < models_of_a_brand * kBrands.size();
         ++product.number)
      text += fmt::format("{},{} {}\n", product.Id(), kBrands[product.brand()], kAisles[aisle]);
    text += fmt::format("{0}-new,{1} {0}\n", kAisles[aisle], kBrands[0]);
  }
  return text;
}

}  // namespace

Example ShopsExample(int size, Random& random) {
  const auto models_of_a_brand = static_cast<size_t>(5 * std::sqrt(size));
  Example files;
  int customers = 0;
  for (size_t shop = 1; shop <= kCustomersOfShops.size(); ++shop) {
    ShopFiles lines;
    for (int i = 0; i < size * kCustomersOfShops[shop - 1]; ++i) {
      const Customer customer{fmt::format("c{}", ++customers), Below(kAisles.size() / 2, random),
                              Below(kBrands.size(), random), random.Normal()};
      lines.Add(customer, models_of_a_brand, random);
    }
    files.push_back(
        {fmt::format("shop{}.csv", shop), "a shop's orders", std::move(lines.orders[0])});
    files.push_back({fmt::format("shop{}-later.csv", shop), "its orders of the next 30 days",
                     std::move(lines.orders[1])});
    files.push_back({fmt::format("ratings{}.csv", shop), "its customers' ratings",
                     std::move(lines.ratings[0])});
    files.push_back({fmt::format("ratings{}-later.csv", shop), "their ratings of the next 30 days",
                     std::move(lines.ratings[1])});
  }
  files.push_back(
      {"products.csv", "a description of each product", DescribeProducts(models_of_a_brand)});
  return files;
}

}  // namespace fedmc::cli
