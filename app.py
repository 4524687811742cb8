"""The dashboard: ``streamlit run app.py``."""

from kstep_app.navigation import run_dashboard

if __name__ == "__main__":
    run_dashboard()
