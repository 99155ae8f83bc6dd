name: places
country: ???  # an ISO code, such as JO
min_population: 0
