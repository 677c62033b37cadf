#include "sql/domain.h"

#include <algorithm>

#include "sql/knowledge.h"

namespace ibeet::sql {

std::string name_of(const Domain::Origin& origin) { return origin.table->name + '.' + origin.column->name; }

std::string coarser_columns(const Domain::Origin& origin) {
  const size_t size = origin.column->values.empty() ? SIZE_MAX : origin.column->values.size();
  std::vector<std::string> names;
  for (const plan::Column& other : origin.table->columns) {
    if (other.from == origin.column->from && !other.values.empty() && other.values.size() < size)
      names.push_back(other.name);
  }
  return names.empty() ? "a coarser column, which the plan can derive as a year, a prefix or bands"
                       : "a coarser column: " + joined(names, " or ");
}

std::string Domain::name() const { return name_of(origins.front()); }

Type Domain::type() const {
  const auto is_year = [](const Origin& origin) {
    return origin.column->derivation == plan::Derivation::year;
  };
  switch (model().type) {
    case ValueType::number:
      return std::ranges::all_of(origins, is_year) && !has_own_numbers ? Type::integer : Type::numeric;
    case ValueType::date:
      return Type::date;
    case ValueType::timestamp:
      return model().has_time_zone ? Type::timestamptz : Type::timestamp;
    case ValueType::boolean:
      return Type::boolean;
    default:
      return Type::text;
  }
}

bool Domain::is_like(const Domain& other) const {
  return model().type == other.model().type && model().sql_type() == other.model().sql_type();
}

const Domain::Origin* Domain::unlisted_origin() const {
  const auto found = std::ranges::find_if(origins, [](const Origin& origin) {
    return origin.column->values.empty() && origin.column->type != ValueType::boolean;
  });
  return found != origins.end() ? &*found : nullptr;
}

void Domain::for_each_value(const std::function<void(std::string_view)>& visit) const {
  if (model().type == ValueType::boolean) {
    visit("false");
    return visit("true");
  }
  for (const std::string& constant : constants) visit(constant);
  for (const Origin& origin : origins) {
    for (const plan::Value& value : origin.column->values) visit(value.text);
  }
}

void Domain::add(const Domain& other) {
  for (const Origin& origin : other.origins) {
    if (std::ranges::count(origins, origin.column, &Origin::column) == 0) origins.push_back(origin);
  }
  has_own_numbers |= other.has_own_numbers;
  constants.insert(constants.end(), other.constants.begin(), other.constants.end());
  std::ranges::sort(constants);
  constants.erase(std::unique(constants.begin(), constants.end()), constants.end());
}

std::shared_ptr<const Domain> united(Domain domain, const Domain& other) {
  domain.add(other);
  return std::make_shared<Domain>(std::move(domain));
}

}  // namespace ibeet::sql
