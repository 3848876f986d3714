package main

import (
	"encoding/json"
	"net/http"
	"strconv"
)

const bestSellersShown, maxQuantity = 5, 100

type purchase struct {
	ProductID int64 `json:"product_id"`
	Quantity  int64 `json:"quantity"`
}

type bestSeller struct {
	product
	Rank int   `json:"rank"`
	Sold int64 `json:"sold"`
}

func pathID(r *http.Request) (int64, error) {
	id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
	if err != nil {
		return 0, refusal{http.StatusBadRequest, "the id must be an integer of 64 bits"}
	}
	return id, nil
}

func (s *shop) getProduct(r *http.Request) (product, error) {
	id, err := pathID(r)
	if err != nil {
		return product{}, err
	}
	return s.products.Get(r.Context(), id)
}

func (s *shop) getOrders(r *http.Request) (account, error) {
	id, err := pathID(r)
	if err != nil {
		return account{}, err
	}
	return s.accounts.Get(r.Context(), id)
}

func (s *shop) postOrder(r *http.Request) (p purchase, err error) {
	id, err := pathID(r)
	if err != nil {
		return p, err
	}
	if json.NewDecoder(r.Body).Decode(&p) != nil || p.Quantity < 1 || p.Quantity > maxQuantity {
		return p, refusal{http.StatusBadRequest, `send up to 1 KiB of JSON, such as {"product_id": 1, "quantity": 2}, with a quantity from 1 to 100`}
	}
	return p, s.placeOrder(r.Context(), id, p.ProductID, p.Quantity)
}

func (s *shop) getBestSellers(r *http.Request) ([]bestSeller, error) {
	standings, err := s.ranking.top(r.Context(), bestSellersShown)
	if err != nil {
		return nil, err
	}
	ids := make([]int64, len(standings))
	for i, place := range standings {
		ids[i] = place.ProductID
	}
	products, err := s.products.GetMany(r.Context(), ids) // one query for all that are not cached
	if err != nil {
		return nil, err
	}
	best := []bestSeller{}
	for _, place := range standings {
		if p, exists := products[place.ProductID]; exists {
			best = append(best, bestSeller{p, place.Rank, place.Sold})
		}
	}
	return best, nil
}

func (s *shop) getStanding(r *http.Request) (standing, error) {
	id, err := pathID(r)
	if err != nil {
		return standing{}, err
	}
	return s.ranking.of(r.Context(), id)
}
