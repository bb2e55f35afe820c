"""What tests and benchmarks both need: scenes, fakes and faulty inputs. It is not shipped."""
